"""The small live traces of the channel panel."""

import numpy as np

from breathwatch.dashboard.bed.channel_list import MOST_LISTED
from breathwatch.estimators.series import Floats
from breathwatch.monitor.watch.preview import WINDOW_S
from breathwatch.monitor.watch.watch import Watch

COLUMNS = 200
ROWS = 24
_LONGEST_STEP_S = 1.5  # Between two samples that a line joins; a slow channel has one each second.


def channel_traces(watch: Watch) -> list[dict[str, str]]:
    """They share one time axis, so a channel that has stopped runs out of its picture."""
    preview = watch.analysis.preview
    end_s = watch.aligner.time_s
    count = min(len(watch.bed.night.channels), MOST_LISTED)
    return [trace_of(*preview.look(index), end_s) for index in range(count)]


def trace_of(times_s: Floats, samples: Floats, end_s: float) -> dict[str, str]:
    """An SVG path through each column's extremes, and their range, since each trace has its own scale."""
    shown = np.isfinite(samples) & (times_s > end_s - WINDOW_S)
    if not shown.any():
        return {"path": "", "range": ""}
    times_s = times_s[shown]
    samples = samples[shown]
    low = float(samples.min())
    high = float(samples.max())
    if high > low:
        depths = (high - samples) / (high - low)
        extent = f"{low:.4g} to {high:.4g}"
    else:
        depths = np.full(len(samples), 0.5)
        extent = f"flat at {low:.4g}"
    columns = ((times_s - end_s + WINDOW_S) * COLUMNS / WINDOW_S).astype(int)
    starts = np.flatnonzero(np.diff(columns, prepend=-1))
    rows = np.rint(ROWS * depths)
    tops = np.minimum.reduceat(rows, starts).astype(int).tolist()
    bottoms = np.maximum.reduceat(rows, starts).astype(int).tolist()
    joined = (np.diff(times_s[starts], prepend=-np.inf) <= _LONGEST_STEP_S).tolist()
    path = "".join(map(_stroke, columns[starts].tolist(), tops, bottoms, joined))
    return {"path": path, "range": extent}


def _stroke(column: int, top: int, bottom: int, joined: bool) -> str:
    command = "L" if joined else "M"
    if bottom == top:
        return f"{command}{column} {top}"
    return f"{command}{column} {top}V{bottom}"
