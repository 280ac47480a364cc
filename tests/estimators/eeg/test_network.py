import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from sklearn.neural_network import MLPRegressor

from breathwatch import BispectrumSettings, Settings
from breathwatch.config.weights import load_network, save_network
from breathwatch.estimators.eeg.network import ApneaNetwork
from breathwatch.files.limits import MAX_TEXT_BYTES
from breathwatch.runtime.errors import InputError
from support.made_up import simulated_eeg
from support.nights import of_signals

BANDS = np.random.default_rng(0).normal(10, 2, (40, 5))
MODEL = MLPRegressor(hidden_layer_sizes=(10, 10), activation="tanh", random_state=0)
MODEL.partial_fit(BANDS, np.zeros((40, 2)))
NETWORK = ApneaNetwork(
    rate_hz=128.0,
    bispectrum=BispectrumSettings(),
    means=(10.0,) * 5,
    scales=(0.5, 0.5, 0.5, 0.5, 0.0),
    weights=tuple(tuple(map(tuple, layer.tolist())) for layer in MODEL.coefs_),
    biases=tuple(tuple(layer.tolist()) for layer in MODEL.intercepts_),
)


def test_inference_equals_scikit_learns():
    apnea, breathing = MODEL.predict((BANDS - 10) * NETWORK.scales).T
    np.testing.assert_allclose(NETWORK.probability(BANDS), np.clip(0.5 + (apnea - breathing) / 4, 0, 1))


def test_only_a_band_that_was_empty_in_training_may_be_missing():
    bands = BANDS[:2].copy()
    bands[0, 4] = bands[1, 0] = np.nan
    np.testing.assert_allclose(NETWORK.probability(bands), [NETWORK.probability(BANDS)[0], np.nan])


def test_another_rate_or_other_settings_are_refused():
    assert NETWORK.refusal(128.02, BispectrumSettings()) is None
    assert "this EEG has 125 Hz" in NETWORK.refusal(125.0, BispectrumSettings()).cause
    assert "other bispectrum settings" in NETWORK.refusal(128.0, BispectrumSettings(segment_s=1.0)).cause


@pytest.mark.parametrize(("rate_hz", "fits"), [(128.0, True), (100.0, False)])
def test_the_pipeline_gives_a_probability_only_with_weights_that_fit(rate_hz, fits):
    settings = Settings(eeg=replace(Settings().eeg, network=NETWORK))
    results = of_signals({"EEG C3": simulated_eeg(40, int(rate_hz))}, rate_hz, settings)
    assert set(np.isfinite(results.rows["bispectrum"]["apnea_probability"])) == {fits}
    assert ("apnea_probability" in results.series) == fits


def test_weights_survive_json_and_pickle(tmp_path):
    path = tmp_path / "weights.json"
    save_network(NETWORK, {}, path)
    np.testing.assert_allclose(load_network(path).probability(BANDS), NETWORK.probability(BANDS), atol=1e-7)
    assert pickle.loads(pickle.dumps(NETWORK)) == NETWORK


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda document: document.update(format_version=2), "later release"),
        (lambda document: document.pop("network"), "does not hold"),
        (lambda document: document["network"]["weights"][0][0].pop(), "does not hold"),
        (lambda document: document["network"].update(means=[float("nan")] * 5), "does not hold"),
        (lambda document: document.update(padding=" " * MAX_TEXT_BYTES), "too large"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, spoil, message):
    path = tmp_path / "weights.json"
    save_network(NETWORK, {}, path)
    document = json.loads(path.read_text())
    spoil(document)
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match=message):
        load_network(path)
