"""From the pressure wave and the ECG to beats, heart rate and the segmentation indices."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from breathwatch.estimators.holes import Bridge
from breathwatch.estimators.pressure.beat_series import BeatSeries
from breathwatch.estimators.pressure.beats import (
    BEAT_ROW,
    LOWEST_ECG_HZ,
    LOWEST_PRESSURE_HZ,
    EcgBeats,
    PressureBeats,
)
from breathwatch.estimators.pressure.indices import LiveIndices
from breathwatch.estimators.pressure.peaks import LONGEST_INTERVAL_S
from breathwatch.estimators.pressure.quality import PRESSURE_RANGE_MMHG, WaveQuality
from breathwatch.estimators.pressure.rate import HeartRate
from breathwatch.estimators.pressure.segmentation import PressureSettings
from breathwatch.estimators.series import TICK_S, Codes, Floats, Reason, Series
from breathwatch.estimators.windows import extend
from breathwatch.pipeline.branch import Branch, Input, Setup
from breathwatch.pipeline.results import Notice, Results, extend_rows
from breathwatch.stream.channels import Channel
from breathwatch.stream.ring import RingBuffer
from breathwatch.stream.role import Role

_MMHG_PER_UNIT = {"mmhg": 1.0, "kpa": 7.50062}
_IN_MMHG = ("systolic", "diastolic", "segment_variance")
_LEAST_PULSE_MMHG = 5.0  # Less is noise, or a line too damped to measure with.
_UNNOTICED_S = 0.02  # A line across so short a hole hides no beat.
_LONGEST_HOLD_S = 10.0  # Outlasts a cuff's recalibration, or a few ectopic beats in a row.


def _mmhg_per_unit(channel: Channel) -> float | None:
    return _MMHG_PER_UNIT.get(channel.unit.lower().replace(" ", ""))


def _quality(channel: Channel) -> WaveQuality:
    scale = _mmhg_per_unit(channel)
    low, high = PRESSURE_RANGE_MMHG
    plausible = (low / scale, high / scale) if scale else None
    return WaveQuality(channel.rate_hz, limits=channel.limits, plausible=plausible)


def _add_rows(results: Results, name: str, rows: NDArray[Any]) -> None:
    if len(rows):
        extend_rows(results.rows, name, rows)


class _Wave:
    """One signal's way from beats to series. Each wave has its own pace, so neither waits for the other."""

    def __init__(self, detector: EcgBeats | PressureBeats, measures: tuple[str, ...]) -> None:
        self.measures = measures
        self._detector = detector
        self._faults = RingBuffer(dtype=np.uint8)
        self._last_s = -math.inf
        self._per_minute = HeartRate()
        self._rate = BeatSeries(("heart_rate",), LONGEST_INTERVAL_S)

    def update(self, samples: Floats, faults: Codes, results: Results) -> None:
        self._faults.append(faults)
        rows = self._detector.update(samples)
        if len(rows):
            self._add_beats(rows, results)
        self._add_ticks(min(self._faults.end, math.ceil(self._detector.settled_s / TICK_S)), results)

    def finish(self, results: Results) -> None:
        self._add_beats(self._detector.finish(), results)
        self._add_ticks(self._faults.end, results)

    def _add_beats(self, rows: NDArray[Any], results: Results) -> None:
        """A short hole costs the interval across it. A longer one also ends the rhythm before it."""
        times_s = np.concatenate([[self._last_s], rows["time_s"]])
        self._last_s = times_s[-1]
        after_long_hole = times_s[1:] - times_s[:-1] > LONGEST_INTERVAL_S
        rows = rows.compress(np.isfinite(rows["interval_s"]) | after_long_hole)
        self._rate.put(rows["time_s"], self._per_minute.update(rows["interval_s"]))

    def _add_ticks(self, end: int, results: Results) -> None:
        first = self._faults.start
        if end > first:
            for name, series in self._held(first, self._faults.take(end - first)).items():
                if name in self.measures:
                    extend(results.series, name, series)

    def _held(self, first: int, faults: Codes) -> dict[str, Series]:
        return self._rate.take(first, faults)


class _Ecg(_Wave):
    def __init__(self, channel: Channel, *, alone: Callable[[], bool]) -> None:
        super().__init__(EcgBeats(channel.rate_hz), ("heart_rate",))
        self._alone = alone

    def _add_beats(self, rows: NDArray[Any], results: Results) -> None:
        super()._add_beats(rows, results)
        _add_rows(results, "r_waves", rows)
        if self._alone():
            beats = np.full(len(rows), np.nan, BEAT_ROW)
            beats["time_s"] = rows["time_s"]
            beats["interval_s"] = rows["interval_s"]
            _add_rows(results, "beats", beats)


class _Pressure(_Wave):
    """In an unknown unit, only the measures that do not depend on the unit are given."""

    def __init__(self, channel: Channel, settings: PressureSettings, *, alone: Callable[[], bool]) -> None:
        self._scale = _mmhg_per_unit(channel)
        low, high = channel.limits or (0.0, 1e300)
        ceiling = high - (high - low) / 1000
        least_pulse = 0.0
        if self._scale:
            ceiling *= self._scale
            least_pulse = _LEAST_PULSE_MMHG
        detector = PressureBeats(channel.rate_hz, least_pulse=least_pulse, ceiling=ceiling)
        pressures = ("systolic", "diastolic")
        indices = ("segment_beats", "segment_variance", "s_star")
        measures = tuple(name for name in pressures + indices if self._scale or name not in _IN_MMHG)
        super().__init__(detector, ("heart_rate", *measures))
        self._alone = alone
        self._pressures = BeatSeries(pressures, _LONGEST_HOLD_S)
        self._indices = BeatSeries(indices)
        self._live = LiveIndices(settings)

    def update(self, samples: Floats, faults: Codes, results: Results) -> None:
        if self._scale:
            samples = samples * self._scale
            samples[(samples < PRESSURE_RANGE_MMHG[0]) | (samples > PRESSURE_RANGE_MMHG[1])] = np.nan
        super().update(samples, faults, results)

    def _add_beats(self, rows: NDArray[Any], results: Results) -> None:
        super()._add_beats(rows, results)
        _add_rows(results, "beats", rows)
        kept = rows[~np.isnan(rows["systolic"])]
        self._pressures.put(kept["time_s"], kept["systolic"], kept["diastolic"])
        for found in self._live.update(kept["time_s"], kept["systolic"]):
            analysis = found.analysis
            figures = np.array([[analysis.mean_segment_beats], [analysis.mean_variance], [analysis.s_star]])
            self._indices.put(found.time_s[-1:], *figures)
            results.details["pressure"] = found

    def _held(self, first: int, faults: Codes) -> dict[str, Series]:
        pressures = self._pressures.take(first, faults)
        reasons = pressures["systolic"].reasons  # Without beats the indices are not current either.
        stale = np.where(reasons > int(Reason.WARMING_UP), reasons, np.uint8(Reason.OK))
        indices = self._indices.take(first, stale)
        rate = super()._held(first, faults)
        if self._alone():
            return rate | pressures | indices
        return pressures | indices  # An ECG times beats better.


class HeartBranch(Branch):
    """Judges the quality of an ECG or a pressure wave, and finds its beats if it is sampled fast enough."""

    def __init__(self, setup: Setup) -> None:
        (self._input,) = setup.inputs
        channel = self._input.channel
        self._quality = _quality(channel)
        self._notices: list[Notice] = []
        self._short_holes = Bridge(channel.rate_hz)
        self._lost_samples = Bridge(channel.rate_hz, _UNNOTICED_S)
        self._wave: _Wave | None = None
        is_ecg = self._input.sensor.role is Role.ECG
        lowest_hz = LOWEST_ECG_HZ if is_ecg else LOWEST_PRESSURE_HZ
        if channel.rate_hz < lowest_hz:
            self._notices.append(
                Notice(0.0, f"{channel.label} is sampled too slowly for beats, which need {lowest_hz:g} Hz")
            )
        elif is_ecg:
            self._wave = _Ecg(channel, alone=lambda: not setup.has_role(Role.BLOOD_PRESSURE))
        else:
            self._wave = _Pressure(
                channel, setup.settings.pressure, alone=lambda: not setup.has_role(Role.ECG)
            )
            if not _mmhg_per_unit(channel):
                text = "is not in mmHg or kPa, so pressures and their variance are not shown"
                self._notices.append(Notice(0.0, f"{channel.label} {text}"))
        if self._wave:
            self.measures = self._wave.measures

    def update(self, samples: Mapping[Input, Floats], results: Results) -> None:
        results.notices += self._notices
        self._notices = []
        if self._input in samples:
            judged = self._quality.update(self._short_holes.update(samples[self._input]))
            results.quality[self._input.sensor.channel] = judged
            if self._wave:
                self._wave.update(self._lost_samples.update(samples[self._input]), judged.reasons, results)

    def finish(self, results: Results) -> None:
        if self._wave:
            self._wave.finish(results)
