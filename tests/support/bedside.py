"""Simulated devices played to a bed through the aligner, on a wall clock that the test turns."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count
from types import SimpleNamespace

import numpy as np

from breathwatch.monitor import freshness
from breathwatch.monitor.alerts import alerts
from breathwatch.monitor.bed.bed import Bed
from breathwatch.monitor.bed.message import bed_state
from breathwatch.night.analysis.feeder import Feeder
from breathwatch.stream.description import StreamDescription
from breathwatch.stream.packets import ClockOffset, Samples, Silent, StreamClosed, StreamOpened

STEP_S = 0.5


def noise(t, size=0.003):
    """A function of time alone, so that it does not depend on how the samples are cut."""
    return size * math.sqrt(12) * ((np.sin(np.round(t, 6) * 12_989.8) * 43_758.5453) % 1 - 0.5)


def during(t, *spans):
    return sum(((t >= start_s) & (t < end_s) for start_s, end_s in spans), np.zeros(len(t))) > 0


def flow(*pauses, ripple=0.0):
    return lambda t: (
        np.sin(np.pi * t / 2) * ~during(t, *pauses) + noise(t) + ripple * np.sin(2 * np.pi * 1.1 * t)
    )


def belt(*pauses, ripple=0.0):
    return lambda t: (
        (1 - np.cos(np.pi * t / 2)) * ~during(t, *pauses)
        + noise(t + 1e4)
        + ripple * np.sin(2 * np.pi * 1.1 * t)
    )


def eeg(t):
    return sum(20 / hz * np.sin(2 * np.pi * hz * t + hz**2) for hz in np.geomspace(1, 30, 25)) + noise(t, 0.5)


def hum(t):
    return 400 * np.sin(2 * np.pi * 50 * t) + noise(t, 3)


def spo2(times, values):
    return lambda t: np.round(np.interp(t, times, values))


def switching(signal, other, *spans):
    return lambda t: np.where(during(t, *spans), other(t) if callable(other) else other, signal(t))


@dataclass
class Device:
    label: str
    rate_hz: float
    signal: Callable
    name: str = ""
    late_s: float = 0.0
    away: list = field(default_factory=list)
    """Spans in which the outlet is closed."""
    mute: list = field(default_factory=list)
    """Spans whose samples are never sent, though the outlet stays open."""
    stream_id: int = 0
    sent: int = 0
    quiet_s: float = 0.0

    def packets(self, now_s, ids):
        t = (
            np.arange(self.sent, max(self.sent, math.floor((now_s - self.late_s) * self.rate_hz) + 1))
            / self.rate_hz
        )
        self.sent += len(t)
        if any(start_s <= now_s < end_s for start_s, end_s in self.away):
            closed = self.stream_id
            self.stream_id = 0
            return [StreamClosed(closed)] if closed else []
        packets = []
        opening = not self.stream_id
        if opening:
            self.stream_id = next(ids)
            self.quiet_s = 0.0
            packets.append(StreamOpened(self.stream_id, self._description()))
        if self.mute:
            t = t[~during(t, *self.mute)]
        if opening or now_s % 5 == 0 or (len(t) and self.quiet_s > 1.5):
            packets.append(ClockOffset(self.stream_id, now_s, 0.0))
        self.quiet_s = 0.0 if len(t) else self.quiet_s + STEP_S
        if len(t):
            packets.append(Samples(self.stream_id, t, np.asarray(self.signal(t), np.float32)[:, None]))
        if self.quiet_s >= 2:
            packets.append(Silent(self.stream_id))
        return packets

    def _description(self):
        return StreamDescription.from_xml(
            f"<info><name>{self.name or self.label}</name><channel_count>1</channel_count>"
            f"<nominal_srate>{self.rate_hz}</nominal_srate><channel_format>float32</channel_format>"
            f"<desc><channels><channel><label>{self.label}</label></channel></channels></desc></info>"
        )


class Rehearsal:
    """`seen` holds the bed object of each look, by the wall time of that look."""

    def __init__(self, monkeypatch, *devices, **options):
        self.clock = clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now + 1000)
        for module in (alerts, freshness):
            monkeypatch.setattr(module, "time", clock)
        self.bed = Bed("bed", **options)
        self.devices = devices
        self.feeder = Feeder(self.bed.analyser, 0.0)
        self.seen = {}
        self.packets = []
        self._ids = count(1)
        self._now_s = 0.0

    def play(self, until_s, speed=1):
        """At a higher speed, each stream hands over that many steps at once, one stream after another."""
        while self._now_s < until_s:
            times_s = self._now_s + STEP_S * np.arange(
                1, min(speed, round((until_s - self._now_s) / STEP_S)) + 1
            )
            for device in self.devices:
                packets = [
                    packet for now_s in times_s.tolist() for packet in device.packets(now_s, self._ids)
                ]
                # A receiver calls a stream silent only when a pull has brought none of its samples.
                last = max((at for at, each in enumerate(packets) if isinstance(each, Samples)), default=0)
                packets = [p for at, p in enumerate(packets) if at >= last or not isinstance(p, Silent)]
                self.packets += packets
                self.feeder.feed(packets)
            self._now_s = float(times_s[-1])
            self.clock.now += STEP_S
            self.bed.analyser.flush()
            self.bed.check()
            if self._now_s % 1 == 0:
                self.seen[self._now_s] = bed_state(self.bed)
        return self

    def between(self, start_s, end_s):
        assert end_s <= self._now_s
        return [bed for time_s, bed in self.seen.items() if start_s <= time_s <= end_s]

    def tones(self, start_s, end_s):
        return {bed["tone"] for bed in self.between(start_s, end_s)}

    def states(self, name, start_s, end_s):
        return {bed["measures"][name]["state"] for bed in self.between(start_s, end_s)}

    def first(self, condition):
        return next((time_s for time_s, bed in self.seen.items() if condition(bed)), math.inf)

    @property
    def alerts(self):
        return sorted((alert.time_s, alert.kind, alert.text) for alert in self.bed.alerts.all())

    @property
    def notices(self):
        return [notice.text for notice in self.bed.night.history.notices()]

    def events(self, *kinds):
        self.bed.analyser.finish()
        return [event for event in self.bed.night.events() if event.kind.endswith(kinds)]


def apnea_alert(bed):
    return any(alert["level"] == "urgent" and "Apnea" in alert["text"] for alert in bed["alerts"])
