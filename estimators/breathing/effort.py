"""Typing apneas and hypopneas by the effort belts and a second airflow sensor."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import median

import numpy as np

from breathwatch.estimators.breathing.reductions import Reduction
from breathwatch.estimators.breathing.signal import PER_TICK
from breathwatch.estimators.events import EventKind
from breathwatch.estimators.jit import kernel
from breathwatch.estimators.series import TICK_S, Codes, Floats, Reason
from breathwatch.stream.ring import RingBuffer

BEFORE_TICKS = round(120 / TICK_S)
"""How far before an event its swings are compared."""

_WINDOW = round(5 / TICK_S)  # Holds most of a breath.
_EDGES_S = 2.0, 1.0  # Left out at the ends of an event, where a neighbouring breath reaches in.
_RAMP = np.linspace(0, 1, _WINDOW)
_EFFORT = 0.2  # Share of the normal swing that counts as effort; the heartbeat gives under a tenth.
_MOUTH_BREATHING = 0.3
_CENTRAL_HYPOPNEA = 0.7  # Effort under this share fell with the flow.


@kernel
def _swings(values: Floats, out: Floats) -> None:
    """Peak to peak in each window, less its slope: a belt's filter is still settling when a pause begins."""
    for j in range(len(out)):
        rise, low, high, total = values[j + _WINDOW - 1] - values[j], math.inf, -math.inf, 0.0
        for i in range(_WINDOW):
            level = values[j + i] - rise * _RAMP[i]
            low, high, total = min(low, level), max(high, level), total + level
        out[j] = math.nan if math.isnan(total) else high - low


class SwingHistory:
    """The last minutes of one sensor, smoothed over a second to quieten the heartbeat."""

    def __init__(self, first: int = 0) -> None:
        self._first, self._ticks = first, RingBuffer(start=first)

    @property
    def end(self) -> int:
        return self._ticks.end

    def release(self, before: int) -> None:
        self._ticks.release(before)

    def update(self, signal: Floats, reasons: Codes) -> None:
        means = signal.reshape(-1, PER_TICK).sum(axis=1) / PER_TICK
        self._ticks.append(
            np.where(np.isin(reasons, (Reason.NO_SIGNAL, Reason.DISCONNECTED)), np.nan, means)
            if reasons.any()
            else means
        )

    def swings(self, onset_s: float, end_s: float) -> Floats | None:
        """The swing through an event as a share of the swing before it; None if either is not known."""
        first, end = round((onset_s + _EDGES_S[0]) / TICK_S), round((end_s - _EDGES_S[1]) / TICK_S)
        start = max(self._first, first - BEFORE_TICKS)
        if start < self._ticks.start or end > self.end or min(first - start, end - first) <= _WINDOW:
            return None
        ticks = self._ticks.view(start, end)
        swings = np.empty(len(ticks) - _WINDOW)
        _swings((ticks[1:] + ticks[:-1]) / 2, swings)
        before, during = np.sort(swings[: first - start - _WINDOW]), swings[first - start :]
        before = before[np.isfinite(before)]
        if not len(before) or not before[-1] > 0 or np.isnan(during).any():
            return None
        breathing = before[before >= 0.2 * before[len(before) * 9 // 10]]  # Leaves out earlier pauses.
        return during / float(breathing[len(breathing) // 2] or before[-1])


def typed(
    reduction: Reduction,
    belts: Sequence[SwingHistory],
    mouth: SwingHistory | None = None,
    origin_s: float = 0.0,
) -> Reduction:
    """An apnea is obstructive with effort, central without, and mixed when effort resumes partway.

    It is only a hypopnea if `mouth`, a second airflow sensor, went on swinging.
    """
    span = origin_s + reduction.onset_s, origin_s + reduction.end_s
    air = mouth.swings(*span) if mouth and reduction.kind is EventKind.APNEA else None
    if air is not None and median(air.tolist()) > _MOUTH_BREATHING:
        reduction = replace(reduction, kind=EventKind.HYPOPNEA)
    known = [swings for belt in belts if (swings := belt.swings(*span)) is not None]
    if not known:
        return reduction
    effort = np.max(known, axis=0)
    if reduction.kind is EventKind.HYPOPNEA:
        return replace(reduction, central=median(effort.tolist()) < _CENTRAL_HYPOPNEA)
    working = effort > _EFFORT
    # The first windows may still hold the last waning breath, so a still stretch is sought a little further.
    still = np.flatnonzero(~working[: len(working) // 2 + 1])
    if len(still) < min(3, len(working) // 4 + 1):
        kind = EventKind.OBSTRUCTIVE_APNEA
    else:
        kind = EventKind.MIXED_APNEA if working[still[0] :].sum() > _WINDOW // 3 else EventKind.CENTRAL_APNEA
    return replace(reduction, kind=kind, central=kind is EventKind.CENTRAL_APNEA)
