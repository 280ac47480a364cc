"""Leaks, air that leaves by the mouth, and the heartbeat on a belt leave breaths and ventilation right."""

import numpy as np
import pytest

from support.nights import between, of_signals

T = np.arange(0, 600, 1 / 25)
NOISE = np.random.default_rng(0).normal(0, 0.002, len(T))
FAULT = (T >= 201) & (T < 402)


def breathing(per_min=15, inward=0.5):
    """Litres a second, 7.6 a minute; inspiration takes the share `inward` of a cycle."""
    phase = T * per_min / 60 % 1
    out = -np.sin(np.pi * (phase - inward) / (1 - inward)) / (1 - inward)
    return 0.2 * np.where(phase < inward, np.sin(np.pi * phase / inward) / inward, out)


def events(results):
    return [event for event in results.events if event.kind.endswith("pnea")]


def assert_breathing(results, per_min, spans):
    assert not events(results)
    before = between(results.series["ventilation"], 100, 190).mean()
    for span in spans:
        assert between(results.series["ventilation"], *span).mean() == pytest.approx(before, rel=0.1)
        assert between(results.series["rate_per_min"], *span) == pytest.approx(per_min, rel=0.08)


@pytest.mark.parametrize("per_min", [10, 15, 24])
@pytest.mark.parametrize(
    ("leak", "ramp_s"),
    [*((leak, 0.01) for leak in (-1.0, -0.3, 0.2, 0.5, 1.5)), (-0.3, 40), (0.2, 40), (0.5, 40), (-1.0, 75)],
)
def test_a_leak_comes_and_goes(leak, ramp_s, per_min):
    shift = np.interp(T, [201, 201 + ramp_s, 402, 402 + ramp_s], [0, leak, leak, 0])
    results = of_signals({"Flow": breathing(per_min, 0.4) + shift + NOISE})
    assert_breathing(results, per_min, [(280, 390), (480, 580)])


@pytest.mark.parametrize("onset_s", [188, 216, 300])
@pytest.mark.parametrize("leak", [-0.5, 0.5])
def test_an_apnea_during_a_leak_is_found(leak, onset_s):
    flow = breathing() * ((onset_s > T) | (onset_s + 24 <= T))
    (apnea,) = events(of_signals({"Flow": flow + leak * FAULT + NOISE}))
    assert apnea.kind == "apnea"
    assert (apnea.onset_s, apnea.end_s) == pytest.approx((onset_s, onset_s + 24), abs=3)


@pytest.mark.parametrize(("per_min", "inward"), [(8, 0.4), (15, 0.5), (24, 0.4)])
@pytest.mark.parametrize("label", ["Flow", "Nasal pressure"])
@pytest.mark.parametrize("seen", [0, 0.05, 0.1])
def test_air_leaves_by_the_mouth(seen, per_min, inward, label):
    flow = breathing(per_min, inward)
    flow *= np.where(FAULT & (flow < 0), seen, 1)
    signal = flow + NOISE if label == "Flow" else flow * np.abs(flow) + NOISE / 10
    assert_breathing(of_signals({label: signal}), per_min, [(240, 390), (450, 580)])


@pytest.mark.parametrize(("left", "kind"), [(0, "apnea"), (0.25, "hypopnea")])
def test_events_while_air_leaves_by_the_mouth(left, kind):
    flow = breathing() * np.where((T >= 300) & (T < 324), left, 1)
    (event,) = events(of_signals({"Flow": flow * np.where(FAULT & (flow < 0), 0.05, 1) + NOISE}))
    assert event.kind == kind
    assert (event.onset_s, event.end_s) == pytest.approx((300, 324), abs=3)


@pytest.mark.parametrize("ripple", [0.02, 0.05, 0.1])
@pytest.mark.parametrize("heart", [50, 70, 90])
@pytest.mark.parametrize("per_min", [4, 5.5, 7])
def test_the_heartbeat_on_a_belt_is_no_breath(per_min, heart, ripple):
    belt = -np.cos(2 * np.pi * T * per_min / 60) + ripple * np.sin(2 * np.pi * T * heart / 60)
    results = of_signals({"Chest": belt + NOISE})
    assert between(results.series["rate_per_min"], 130, 590) == pytest.approx(per_min, rel=0.08)
    assert not events(results)
