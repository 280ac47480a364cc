"""From the chosen derivation's unfiltered EEG to phase coupling and the apnea network's output."""

import numpy as np

from breathwatch.estimators.eeg.bispectrum import BANDS_HZ, Bispectrum, BispectrumSettings
from breathwatch.estimators.eeg.faults import Faults, WindowFaults
from breathwatch.estimators.eeg.network import ApneaNetwork
from breathwatch.estimators.series import TICK_S, Floats, Reason, Series
from breathwatch.estimators.windows import centred_ticks
from breathwatch.pipeline.results import Results

BAND_MEASURES = tuple(f"qpc_{band}" for band in BANDS_HZ)
BISPECTRUM_ROW = np.dtype([(name, np.float64) for name in ("time_s", *BAND_MEASURES, "apnea_probability")])


def phase_measures(network: ApneaNetwork | None) -> tuple[str, ...]:
    if network:
        return (*BAND_MEASURES, "apnea_probability")
    return BAND_MEASURES


class PhaseCoupling:
    """A window's values stand in the series from its end, and in the table at its centre."""

    def __init__(self, rate_hz: float, settings: BispectrumSettings, network: ApneaNetwork | None) -> None:
        self._bispectrum = Bispectrum(rate_hz, settings)
        self._network = network
        self.measures = phase_measures(network)
        self._ticks = centred_ticks(settings.window_s)
        self._faults = WindowFaults(self._ticks, self._ticks)
        self._sums = np.empty((0, len(BANDS_HZ)))
        self._values = np.full((len(self.measures), 1), np.nan)  # A column for each window still shown.
        self._reasons = np.full(self._values.shape, Reason.WARMING_UP, np.uint8)
        self._next = 0

    def update(self, samples: Floats, faults: Faults, results: Results) -> None:
        self._faults.put(faults)
        sums = self._bispectrum.update(samples)
        if len(sums):
            self._sums = np.concatenate([self._sums, sums])
        first = self._next
        self._next += len(faults)
        done = first // self._ticks
        count = self._next // self._ticks - done
        if count:
            self._add(done, count, results)
        columns = np.arange(first, self._next) // self._ticks - done
        for name, values, codes in zip(
            self.measures, self._values[:, columns], self._reasons[:, columns], strict=True
        ):
            results.series[name] = Series(first, values, codes)
        self._values = self._values[:, -1:]
        self._reasons = self._reasons[:, -1:]

    def finish(self, results: Results) -> None:
        """No window waits for its future."""

    def _add(self, done: int, count: int, results: Results) -> None:
        sums = self._sums[:count]
        self._sums = self._sums[count:]
        faults = self._faults.take(count)
        sums[faults != 0] = np.nan
        if self._network:
            probability = self._network.probability(sums)
        else:
            probability = np.full(count, np.nan)
        columns = [*sums.T, probability]
        time_s = (np.arange(done, done + count) + 0.5) * self._ticks * TICK_S
        results.rows["bispectrum"] = np.column_stack([time_s, *columns]).view(BISPECTRUM_ROW).ravel()
        results.details["bicoherence"] = None if faults[-1] else self._bispectrum.latest
        values = np.array(columns[: len(self.measures)])
        no_band = np.isnan(sums).all(axis=1)
        lacking = np.where(no_band, np.uint8(Reason.NO_DATA), np.uint8(Reason.RATE_TOO_LOW))
        why_missing = np.where(faults, faults, lacking)
        reasons = np.where(np.isnan(values), why_missing, np.uint8(Reason.OK))
        self._values = np.hstack([self._values, values])
        self._reasons = np.hstack([self._reasons, reasons])
