"""The provisional ventilation of a signal that is fed as if live, judged by the final results alone."""

from dataclasses import dataclass

import numpy as np

from breathwatch import Chunk, Pipeline, open_recording
from breathwatch.estimators.series import TICK_S
from breathwatch.pipeline.results import merged
from breathwatch.stream.role import BREATHING_ROLES

PACKET_S = 0.1
MISSED = 1.5
"""A breath is missed this many normal cycles after the last onset. Normal is the median of the last nine."""
WARM_UP_S = 12.0
"""There is no ventilation of either kind so soon after the start."""
LONGEST_S = 15.0
"""What has not happened by then counts as never."""


@dataclass
class Played:
    results: object
    fed_s: np.ndarray
    """How far the samples had come at each step."""
    curves: list
    """The provisional ventilation after each step."""

    def __post_init__(self):
        self.final = self.results.series["ventilation"].values
        self.value = np.array([curve.values[-1] if curve else np.nan for curve in self.curves])
        self.tick = np.array([curve.end - 1 if curve else -1 for curve in self.curves])
        self.breaths = self.results.rows["breaths"]
        self.level = np.nanmean(self.final)

    def between(self, start_s, end_s):
        return self.value[(self.fed_s >= start_s) & (self.fed_s < end_s)]

    def _delay_s(self, since_s, holds):
        found = self.fed_s[holds & (self.fed_s >= since_s) & (self.fed_s < since_s + LONGEST_S)]
        return found[0] - since_s if len(found) else np.inf

    def _valid(self, start_s, end_s):
        span = self.final[max(0, int(start_s / TICK_S)) : int(end_s / TICK_S) + 1]
        return end_s / TICK_S < len(self.final) - 20 and np.isfinite(span).all()

    def _at(self, time_s):
        return self.final[round(time_s / TICK_S)]

    def breath_delays_s(self):
        """From each breath's end until the curve reaches that end, and has the breath's final value.

        That is the value at its middle, to within a fifth of itself or of the mean ventilation.
        """
        delays = []
        for onset_s, duration_s, _ in self.breaths.tolist():
            end_s = onset_s + duration_s
            middle = round((onset_s + duration_s / 2) / TICK_S)
            if end_s > WARM_UP_S and self._valid(onset_s, end_s):
                allowed = 0.2 * max(self.final[middle], self.level)
                holds = np.zeros(len(self.curves), bool)
                for at in range(*np.searchsorted(self.fed_s, [end_s, end_s + LONGEST_S])):
                    curve = self.curves[at]
                    if curve and self.tick[at] * TICK_S >= end_s:
                        drawn = (
                            curve.values[middle - curve.first]
                            if middle >= curve.first
                            else self.final[middle]
                        )
                        holds[at] = abs(drawn - self.final[middle]) <= allowed
                delays.append(self._delay_s(end_s, holds))
        return np.array(delays)

    def _pauses(self):
        """For each breath that was missed for 3 s or more: the row before, and when it was missed."""
        onsets_s = self.breaths["onset_s"]
        cycles_s = np.diff(onsets_s)
        for at in range(9, len(cycles_s)):
            missed_s = onsets_s[at] + MISSED * np.median(cycles_s[at - 9 : at])
            if onsets_s[at + 1] > missed_s + 3 and self._valid(onsets_s[at], onsets_s[at + 1]):
                yield at, missed_s

    def missed_delays_s(self):
        """From each missed breath until the newest value is under half of the half minute before."""
        delays = []
        for at, missed_s in self._pauses():
            end = int((self.breaths["onset_s"][at] + self.breaths["duration_s"][at] / 2) / TICK_S)
            before = np.nanmean(self.final[max(0, end - 60) : end])
            delays.append(self._delay_s(missed_s, self.value < before / 2))
        return np.array(delays)

    def return_delays_s(self):
        """From the end of the first breath after 10 s without one, until the newest value is half of its."""
        delays = []
        for last, (onset_s, duration_s, _) in zip(
            self.breaths.tolist(), self.breaths.tolist()[1:], strict=False
        ):
            if onset_s - last[0] - last[1] >= 10 and self._valid(last[0], onset_s + duration_s):
                back = self.value >= self._at(onset_s + duration_s / 2) / 2
                delays.append(
                    max(0.0, self._delay_s(onset_s, back & (self.tick * TICK_S > onset_s)) - duration_s)
                )
        return np.array(delays)

    def errors(self, late_s=0.0):
        """Of the newest value against the final one for its tick, as shares of the mean ventilation.

        With `late_s`, those of the final value from that much earlier instead.
        """
        known = (self.tick >= 0) & (self.tick < len(self.final))
        tick = self.tick[known]
        shown = self.final[tick - round(late_s / TICK_S)] if late_s else self.value[known]
        errors = np.abs(shown - self.final[tick]) / self.level
        return errors[np.isfinite(errors)]

    def false_falls(self):
        """How often the newest value fell under half in steady breathing, and how many hours that lasted.

        Steady is a final ventilation that stays within 30% of its mean from 15 s before to 5 s after.
        """
        windows = np.lib.stride_tricks.sliding_window_view(self.final, 41)
        means = windows.mean(axis=1)
        steady = (np.abs(windows - means[:, None]).max(axis=1) < 0.3 * means) & (means > 0)
        known = (self.tick >= 30) & (self.tick < 30 + len(windows))
        at = self.tick[known] - 30
        low = steady[at] & (self.value[known] < means[at] / 2)
        return int((np.diff(low.astype(int), prepend=0) > 0).sum()), steady[
            np.unique(at)
        ].sum() * TICK_S / 3600


def play(channels, signals, *, ask=True, **options):
    """Packets of 0.1 s, and a step whenever one is due. `signals` holds the samples by channel."""
    pipeline = Pipeline(channels, **options)
    steps = []
    fed_s = []
    curves = []
    start_s = options.get("start_s", 0)
    sent = dict.fromkeys(signals, 0)
    duration_s = max(len(samples) / channels[at].rate_hz for at, samples in signals.items())
    for now_s in np.arange(1, round(duration_s / PACKET_S) + 1) * PACKET_S:
        for at, samples in signals.items():
            first = sent[at]
            sent[at] = min(len(samples), int(now_s * channels[at].rate_hz + 1e-6))
            if sent[at] > first:
                pipeline.push([Chunk(at, start_s + first / channels[at].rate_hz, samples[first : sent[at]])])
        if pipeline.due:
            steps += pipeline.steps()
            fed_s.append(start_s + now_s)
            curves.append(pipeline.provisional_ventilation() if ask else None)
    return Played(merged([*steps, pipeline.finish()]), np.array(fed_s), curves)


def play_recording(path, *, start_s=0, duration_s=None, roles=BREATHING_ROLES, ask=True):
    recording = open_recording(path)
    channels = recording.channels
    sensors = [sensor for sensor in Pipeline(channels).sensors if sensor.role in roles]
    (block,) = recording.blocks([sensor.channel for sensor in sensors], block_s=recording.duration_s)
    end_s = start_s + (duration_s or recording.duration_s)
    signals = {}
    for chunk in block:
        rate_hz = channels[chunk.channel].rate_hz
        signals[chunk.channel] = chunk.samples[round(start_s * rate_hz) : round(end_s * rate_hz)]
    return play(channels, signals, ask=ask, sensors=sensors)
