import json

import numpy as np
import pytest
from scipy import signal

from breathwatch.estimators.coupling.chance import chance_levels, tabled_levels
from breathwatch.night.summary.span import span_summary
from breathwatch.runtime.errors import InputError
from breathwatch.stored.reading import Job, read_night
from support.span_nights import CYCLE_S, LAG_S, night_of, waves

SCALARS = ("pb_cycle_s", "msc_hfd", "msc_alpha", "msc_threshold", "lag_s")


def test_spectra_and_coherence_equal_scipys():
    night = night_of(*waves(2000, noise=1.0))
    spectra = span_summary(night, 300, 1500)["spectra"]
    ventilation, hfd, alpha = (
        night.history.measure(name, 300, 1500).values for name in ("ventilation", "hfd", "alpha_hz")
    )
    welch = {"fs": 2, "nperseg": 400, "noverlap": 300, "nfft": 2048, "detrend": "linear"}
    expected = {
        "frequency_hz": signal.welch(ventilation, **welch)[0],
        "ventilation_psd": signal.welch(ventilation, **welch)[1],
        "hfd_psd": signal.welch(hfd, **welch)[1],
        "alpha_psd": signal.welch(alpha, **welch)[1],
        "msc_hfd": signal.coherence(ventilation, hfd, **welch)[1],
        "msc_alpha": signal.coherence(ventilation, alpha, **welch)[1],
    }
    for key, values in expected.items():
        np.testing.assert_allclose(spectra[key], values[: len(spectra[key])], 1e-6, err_msg=key)


def test_cycle_lag_and_average_cycle_are_those_of_the_sines():
    span = span_summary(night_of(*waves(2000)), 290, 1510)
    assert json.loads(json.dumps(span, allow_nan=False)) == span and not span["null_reasons"]
    assert span["pb_cycle_s"] == pytest.approx(CYCLE_S, abs=0.2)
    assert span["lag_s"] == pytest.approx(LAG_S, abs=0.1)
    assert span["msc_hfd"] > 0.99 > span["msc_threshold"]
    assert (span["valid_breathing_s"], span["analysed_s"], span["segments"]) == (1220, 1200, 21)
    cycle = span["average_cycle"]
    assert cycle["cycles"] == 20
    expected = 6 - 5 * np.cos(2 * np.pi * np.array(cycle["time_s"]) / CYCLE_S)
    np.testing.assert_allclose(cycle["ventilation"], expected, atol=0.1)


@pytest.mark.parametrize(("length_s", "hole_s"), [(400, None), (1500, (500, 900))])
def test_an_unrelated_eeg_passes_the_chance_level_one_time_in_twenty(length_s, hole_s):
    at_the_cycle = []
    elsewhere = []
    for seed in range(200):
        ventilation, _, unrelated = waves(length_s, noise=0.3, seed=seed)
        if hole_s:
            unrelated[2 * hole_s[0] : 2 * hole_s[1]] = np.nan
        span = span_summary(night_of(ventilation, unrelated, unrelated), 0, length_s)
        at_the_cycle.append(span["msc_hfd"] > span["msc_threshold"])
        elsewhere.append(np.greater(span["spectra"]["msc_hfd"], span["spectra"]["msc_threshold"])[10:])
        assert (span["lag_s"] is not None) == at_the_cycle[-1]
    assert np.mean(at_the_cycle) == pytest.approx(0.05, abs=0.035)
    assert np.mean(elsewhere) == pytest.approx(0.05, abs=0.01)


@pytest.mark.parametrize("used", [(0, 1, 2), (0, 1, 3, 4, 9, 10), tuple(range(60))])
def test_the_chance_level_is_the_same_by_eigenvectors_and_by_bands(used):
    overlaps = (1.0, 0.659, 0.167, 0.0075)
    rng = np.random.default_rng(0)
    transforms = rng.normal(size=(len(used), 5)) + 1j * rng.normal(size=(len(used), 5))
    transforms[:, 0] = 0
    transforms[:, 1] = 1
    expected = tabled_levels(transforms, used, overlaps, 0.05)
    np.testing.assert_allclose(chance_levels(transforms, used, overlaps, 0.05), expected, 2e-3)


def test_missing_values_drop_their_segments_and_cycles_and_raise_the_chance_level():
    measures = waves(1200)
    whole = span_summary(night_of(*measures), 0, 1200)
    measures[0][960:1440] = np.nan
    holed = span_summary(night_of(*measures), 0, 1200)
    assert holed["valid_breathing_s"] == 960 and holed["segments"] < whole["segments"]
    assert holed["average_cycle"]["cycles"] == whole["average_cycle"]["cycles"] - 4
    assert holed["msc_threshold"] > whole["msc_threshold"]
    assert holed["lag_s"] == pytest.approx(LAG_S, abs=0.2)


def test_what_cannot_be_had_is_null_with_its_reason():
    ventilation, hfd, alpha = waves(1800)
    late = np.where(np.arange(len(hfd)) >= 2400, hfd, np.nan)
    broken = np.where(np.arange(len(hfd)) % 200 < 60, np.nan, ventilation)
    for night, end_s, keys, words in (
        (night_of(ventilation, hfd, alpha), 299, (*SCALARS, "spectra"), "too short"),
        (night_of(ventilation * np.nan, hfd, alpha), 1800, (*SCALARS, "average_cycle"), "no valid breathing"),
        (night_of(broken, hfd, alpha), 1800, SCALARS, "too little usable breathing"),
        (night_of(ventilation), 1800, SCALARS[1:], "no valid EEG"),
        (night_of(ventilation, hfd), 1800, ["msc_alpha"], "alpha frequency is missing"),
        (night_of(ventilation, hfd, alpha, periodic_s=0), 1800, SCALARS, "no whole cycle"),
        (night_of(ventilation, hfd, alpha, periodic_s=120), 1800, SCALARS, "too few cycles"),
        (night_of(ventilation, hfd, alpha, cycle_s=30), 1800, SCALARS, "does not peak"),
        (night_of(ventilation, late, alpha, periodic_s=900), 1800, SCALARS[1:], "EEG while breathing"),
    ):
        span = span_summary(night, 0, end_s)
        assert {key for key, value in span.items() if value is None} == span["null_reasons"].keys()
        assert all(words in span["null_reasons"][key] for key in keys), span["null_reasons"]


def test_litres_and_relative_volumes_are_not_mixed():
    night = night_of(*waves(1800), litres_from_s=600)
    spans = [span_summary(night, 0, end_s) for end_s in (900, 1800)]
    found = [(span["units"]["ventilation"], span["valid_breathing_s"]) for span in spans]
    assert found == [("relative", 600), ("L/min", 1200)]


def test_a_span_is_cut_to_the_night_and_an_impossible_one_is_refused():
    night = night_of(*waves(600))
    assert span_summary(night, -50, np.inf) == span_summary(night, 0, 600)
    for start_s, end_s in ((400, 100), (700, 900), (-20, -10), (np.nan, 100)):
        with pytest.raises(InputError, match="the span from"):
            span_summary(night, start_s, end_s)


def test_real_obstructive_apneas_have_a_cycle_but_no_coupling_with_fd(shared):
    span = span_summary(read_night(Job.of(shared / "recordings" / "psg-obstructive.edf")), 300, 900)
    assert 55 < span["pb_cycle_s"] < 70
    assert span["msc_hfd"] < span["msc_threshold"] and span["lag_s"] is None


def test_a_real_belt_has_a_cycle_only_where_breathing_is_periodic(shared):
    night = read_night(Job.of(shared / "recordings" / "periodic-chest.edf"))
    periodic = span_summary(night, 1200, 2150)
    steady = span_summary(night, 6700, 7400)
    assert 36 < periodic["pb_cycle_s"] < 50 and periodic["null_reasons"]["msc_hfd"] == "no valid EEG"
    assert steady["pb_cycle_s"] is None and steady["spectra"]["ventilation_psd"]
