"""The small network that judges phase coupling for apnea. No weights ship with it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from breathwatch.estimators.eeg.bispectrum import BANDS_HZ, BispectrumSettings
from breathwatch.estimators.series import Floats

SIZES = (len(BANDS_HZ), 10, 10, 2)
_RATE_TOLERANCE = 0.005  # A live stream's measured rate is never exact.


@dataclass(frozen=True)
class Misfit:
    """Why a network cannot be used on an EEG."""

    cause: str
    remedy: str


@dataclass(frozen=True, kw_only=True)
class ApneaNetwork:
    """5-10-10-2, with bipolar sigmoids in its hidden layers, after Tagluk and Sezgin (2011).

    The outputs stand for apnea and breathing.
    """

    rate_hz: float
    """Samples a second of the EEG that it was fitted on."""
    bispectrum: BispectrumSettings
    """The settings that it was fitted with."""
    means: tuple[float, ...]
    """What is subtracted from each band's sum."""
    scales: tuple[float, ...]
    """What each is then multiplied by; zero for a band that is empty at this rate."""
    weights: tuple[tuple[tuple[float, ...], ...], ...]
    """Indexed [layer][input][output]."""
    biases: tuple[tuple[float, ...], ...]
    """Indexed [layer][output]."""

    def __post_init__(self) -> None:
        shapes = [np.array(part).shape for part in (self.means, self.scales, *self.weights, *self.biases)]
        if shapes != [SIZES[:1], SIZES[:1], *pairwise(SIZES), *((n,) for n in SIZES[1:])]:
            raise ValueError("the weights are not those of a 5-10-10-2 network")

    def refusal(self, rate_hz: float, settings: BispectrumSettings) -> Misfit | None:
        """Why these weights do not fit an EEG, if they do not.

        Args:
            rate_hz: Samples a second of the EEG.
            settings: Those with which its bispectrum is computed.

        Returns:
            The cause and the remedy, or None if the weights fit.
        """
        if abs(rate_hz - self.rate_hz) > _RATE_TOLERANCE * rate_hz:
            cause = f"the weights were fitted at {self.rate_hz:g} Hz and this EEG has {rate_hz:g} Hz"
            return Misfit(cause, "train at this rate")
        if settings != self.bispectrum:
            cause = "the weights were fitted with other bispectrum settings"
            return Misfit(cause, "use those, or train with these")
        return None

    def probability(self, bands: Floats) -> Floats:
        """Judge windows by their phase coupling.

        Args:
            bands: A row of five band sums for each window, as `Bispectrum` gives them.

        Returns:
            For each row, 0 for breathing to 1 for apnea; NaN if a needed band is missing.
        """
        scales = np.array(self.scales)
        layer = np.where(scales == 0, 0.0, (bands - self.means) * scales)
        for weights, biases in zip(self.weights[:-1], self.biases[:-1], strict=True):
            layer = np.tanh(layer @ weights + biases)
        apnea, breathing = (layer @ self.weights[-1] + self.biases[-1]).T
        probability: Floats = np.clip(0.5 + (apnea - breathing) / 4, 0, 1)
        return probability
