"""Fitting the apnea network on scored nights, and judging it on data that it has not seen."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np
from numpy.typing import NDArray

from breathwatch.estimators.eeg.bispectrum import BispectrumSettings
from breathwatch.estimators.eeg.network import SIZES, ApneaNetwork
from breathwatch.estimators.series import Floats
from breathwatch.files.scoring.scoring import Scoring
from breathwatch.pipeline.kinds.eeg.phase_coupling import BAND_MEASURES
from breathwatch.pipeline.pipeline import Pipeline
from breathwatch.pipeline.settings.settings import Settings
from breathwatch.pipeline.statistics import within
from breathwatch.runtime.errors import InputError
from breathwatch.stream.recording import Recording
from breathwatch.stream.role import Role
from breathwatch.stream.roles.assignment import Choice, assign_roles

Labels = NDArray[np.bool_]
_FOLDS = 5
_FEWEST = 6  # Windows of each class; fewer leave none to stop the fit on.
_SLACK_S = 1e-6  # A window that shares an edge with an event does not cross it.


@dataclass(frozen=True)
class Examples:
    """One night's windows that lie wholly in an apnea, or touch no apnea or hypopnea."""

    rate_hz: float
    bands: Floats
    apnea: Labels


def require_scikit_learn() -> None:
    """To be called before the nights are read, which takes a while."""
    if find_spec("sklearn") is None:
        raise InputError("training needs scikit-learn: install it with `pip install scikit-learn`")


def examples_of(
    recording: Recording, scoring: Scoring, choices: Sequence[Choice], settings: Settings
) -> Examples:
    sensors = [sensor for sensor in assign_roles(recording.channels, choices) if sensor.role is Role.EEG]
    if not sensors:
        raise InputError("it has no EEG: name one with --channel eeg=LABEL")
    if not scoring.events and not scoring.stages:
        raise InputError("it is not scored: give its scoring with --scoring")
    pipeline = Pipeline(recording.channels, sensors=sensors, settings=settings)
    parts = (pipeline.update(block).rows.get("bispectrum") for block in recording.blocks(pipeline.wanted))
    tables = [part for part in parts if part is not None]
    if not tables:
        raise InputError("it is shorter than one window: leave it out")
    rows = np.concatenate(tables)
    half_s = settings.eeg.bispectrum.window_s / 2
    bands = np.column_stack([rows[name] for name in BAND_MEASURES])
    apneas = (event for event in scoring.events if event.text.endswith("apnea"))
    apnea = within(rows["time_s"], apneas, _SLACK_S - half_s)
    breathing_events = (event for event in scoring.events if event.text != "desaturation")
    near = within(rows["time_s"], breathing_events, half_s - _SLACK_S)
    kept = (apnea | ~near) & np.isfinite(bands[:, 0])
    return Examples(recording.channels[sensors[0].channel].rate_hz, bands[kept], apnea[kept])


def fit(
    bands: Floats, apnea: Labels, rate_hz: float, settings: BispectrumSettings, seed: int
) -> ApneaNetwork:
    """On equally many windows of each class, as in the paper."""
    require_scikit_learn()
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPRegressor

    count = min(apnea.sum(), (~apnea).sum())
    if count < _FEWEST:
        raise InputError(
            f"training needs {_FEWEST} windows wholly in apneas and {_FEWEST} outside, "
            "besides those held out: add scored nights with apneas"
        )
    rng = np.random.default_rng(seed)
    chosen = np.concatenate(
        [rng.choice(np.flatnonzero(apnea == kind), count, replace=False) for kind in (True, False)]
    )
    inputs = np.nan_to_num(bands[chosen])
    means = inputs.mean(axis=0)
    spreads = inputs.std(axis=0)
    scales = (spreads > 0) / np.where(spreads, spreads, 1)
    model = MLPRegressor(
        hidden_layer_sizes=SIZES[1:-1],
        activation="tanh",
        solver="sgd",
        learning_rate_init=0.05,
        momentum=0.95,
        nesterovs_momentum=False,
        early_stopping=True,
        validation_fraction=0.2,
        n_iter_no_change=60,
        max_iter=600,
        random_state=seed,
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        model.fit((inputs - means) * scales, np.where(apnea[chosen, None], [1.0, -1.0], [-1.0, 1.0]))
    return ApneaNetwork(
        rate_hz=rate_hz,
        bispectrum=settings,
        means=tuple(means.tolist()),
        scales=tuple(scales.tolist()),
        weights=tuple(tuple(map(tuple, layer.tolist())) for layer in model.coefs_),
        biases=tuple(tuple(layer.tolist()) for layer in model.intercepts_),
    )


def train(
    nights: Sequence[Examples], settings: BispectrumSettings, seed: int
) -> tuple[ApneaNetwork, dict[str, object]]:
    """The network fitted on everything, and the figures of five-fold cross-validation.

    Folds are whole nights. A single night is cut into consecutive parts instead.
    """
    rates = {night.rate_hz for night in nights}
    if len(rates) > 1:
        raise InputError(
            f"the nights' EEG rates differ ({', '.join(f'{r:g}' for r in sorted(rates))} Hz): use one rate"
        )
    bands = np.concatenate([n.bands for n in nights])
    apnea = np.concatenate([n.apnea for n in nights])
    folds = np.repeat(np.arange(len(nights)) % _FOLDS, [len(night.apnea) for night in nights])
    if len(nights) == 1:
        folds = np.maximum(0, apnea.cumsum() - 1) * _FOLDS // max(1, apnea.sum())
    said = np.zeros(len(apnea), bool)
    network = fit(bands, apnea, nights[0].rate_hz, settings, seed)
    for held_out in (folds == fold for fold in np.unique(folds)):
        others = fit(bands[~held_out], apnea[~held_out], nights[0].rate_hz, settings, seed)
        said[held_out] = others.probability(bands[held_out]) > 0.5
    sensitivity = float(said[apnea].mean())
    specificity = float((~said[~apnea]).mean())
    return network, {
        "nights": len(nights),
        "held_out_by_night": len(nights) > 1,
        "apnea_windows": int(apnea.sum()),
        "breathing_windows": int((~apnea).sum()),
        "balanced_accuracy": (sensitivity + specificity) / 2,
        "sensitivity": sensitivity,
        "specificity": specificity,
        "chance": 0.5,
    }
