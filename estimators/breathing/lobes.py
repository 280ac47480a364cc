"""Stretches of inward flow. Each may be an inspiration, part of one, or ripple."""

import math
from typing import NamedTuple

import numpy as np

from breathwatch.estimators.breathing.signal import RATE_HZ
from breathwatch.estimators.jit import kernel
from breathwatch.estimators.series import Floats
from breathwatch.stream.ring import RingBuffer

_LONGEST = round(10 * RATE_HZ)  # Samples; at four breaths a minute, inspiration takes under 8 s.
_KEPT = round(60 * RATE_HZ)
_SHORTEST = round(0.25 * RATE_HZ)
_FOOT = 0.1  # Share of the peak at which a lobe is taken to begin and end, so that an offset cannot move it.
_TOE = 0.02  # The onset moves back to this share, if flow crept up from there in under _CREEP samples.
_CREEP = round(1.5 * RATE_HZ)


class Lobe(NamedTuple):
    onset_s: float
    end_s: float
    known_s: float
    """When flow returned to zero."""
    volume: float
    peak: float
    exhaled: float
    """All outward volume since the start of the signal, up to this lobe."""

    def joined(self, later: "Lobe") -> "Lobe":
        return later._replace(
            onset_s=self.onset_s, volume=self.volume + later.volume, peak=max(self.peak, later.peak)
        )


@kernel
def _scan(flow: Floats, first: int, fresh: int, state: Floats, out: Floats) -> int:
    """Describe the lobes that end in `flow[fresh:]`, where `flow[0]` is sample `first`, as rows of `Lobe`."""
    inward, exhaled, count = int(state[0]), state[1], 0
    for end in range(fresh, len(flow)):
        if flow[end] > 0:
            inward = min(inward + 1, _LONGEST)
            continue
        if inward >= _SHORTEST and flow[end] <= 0:
            start, peak = end - inward, 0.0
            for i in range(start, end):
                peak = max(peak, flow[i])
            rise, fall = start, end - 1
            while flow[rise] < peak / 2:
                rise += 1
            while rise > start and flow[rise - 1] > _FOOT * peak:
                rise -= 1
            toe = rise
            while toe > start and flow[toe - 1] > _TOE * peak:
                toe -= 1
            rise = toe if rise - toe <= _CREEP else rise
            while flow[fall] < _FOOT * peak:
                fall -= 1
            volume = 0.0
            for i in range(max(start, rise - _SHORTEST), min(end, fall + 1 + _SHORTEST)):
                volume += flow[i] / RATE_HZ
            row = out[count]
            row[0], row[1] = max(0, first + rise - 1) / RATE_HZ, (first + fall + 1) / RATE_HZ
            row[2], row[3], row[4], row[5] = (first + end + 1) / RATE_HZ, volume, peak, exhaled
            count += 1
        inward = 0
        if math.isfinite(flow[end]):
            exhaled -= flow[end] / RATE_HZ
    state[0], state[1] = inward, exhaled
    return count


class Expiration(NamedTuple):
    volume: float
    nadir_s: float
    """When outward flow was strongest."""
    end_s: float
    """When it had died down."""


@kernel
def _expiration(flow: Floats) -> tuple[float, int, int]:
    nadir, volume = 0, 0.0
    for i in range(len(flow)):
        nadir = i if flow[i] < flow[nadir] else nadir
    end = nadir
    while end < len(flow) and flow[end] < _FOOT * flow[nadir]:
        end += 1
    for i in range(min(len(flow), end + _CREEP)):
        volume -= min(flow[i], 0.0) / RATE_HZ
    return volume, nadir, end


class Lobes:
    """Finds the lobes of 20 Hz airflow, and keeps the last minute for questions about it."""

    def __init__(self) -> None:
        self._flow = RingBuffer(2 * _KEPT)
        self._state = np.zeros(2)

    def update(self, flow: Floats) -> list[Lobe]:
        buffer = self._flow
        buffer.release(buffer.end - _KEPT)
        fresh = len(buffer)
        buffer.append(flow)
        found = np.empty((len(flow) // _SHORTEST + 1, len(Lobe._fields)))
        count = _scan(buffer.view(), buffer.start, fresh, self._state, found)
        return [Lobe(*row) for row in found[:count].tolist()]

    def expiration(self, after_s: float, before_s: float) -> Expiration:
        """The outward flow within a span."""
        start = round(after_s * RATE_HZ)
        volume, nadir, end = _expiration(self._flow.view(start, max(start, int(before_s * RATE_HZ))))
        return Expiration(volume, after_s + nadir / RATE_HZ, after_s + end / RATE_HZ)

    def in_progress(self) -> tuple[float, float]:
        """The peak so far and the onset of the lobe that has not ended; a peak of zero if there is none."""
        flow = self._flow.view(self._flow.end - int(self._state[0]))
        peak = float(flow.max(initial=0.0))
        return peak, (self._flow.end - int(np.count_nonzero(flow > _FOOT * peak))) / RATE_HZ
