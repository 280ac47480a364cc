"""The small live traces of the channel panel."""

import numpy as np

from breathwatch.dashboard.bed.channel_list import MOST_LISTED
from breathwatch.estimators.series import Floats
from breathwatch.monitor.watch.preview import SPAN_S
from breathwatch.monitor.watch.watch import Watch

COLUMNS = 200
ROWS = 24
_LONGEST_STEP_S = 1.5  # Between two samples that a line joins; a slow channel has one each second.


def channel_traces(watch: Watch) -> list[dict[str, str]]:
    """They share one time axis, so a channel that has stopped runs out of its picture."""
    preview = watch.analysis.preview
    end_s = watch.aligner.time_s
    return [trace_of(*preview.look(at), end_s) for at in range(len(watch.bed.night.channels[:MOST_LISTED]))]


def trace_of(times_s: Floats, samples: Floats, end_s: float) -> dict[str, str]:
    """An SVG path through each column's extremes, and their range, since each trace has its own scale."""
    shown = np.isfinite(samples) & (times_s > end_s - SPAN_S)
    if not shown.any():
        return {"path": "", "range": ""}
    times_s = times_s[shown]
    samples = samples[shown]
    columns = ((times_s - end_s + SPAN_S) * COLUMNS / SPAN_S).astype(int)
    starts = np.flatnonzero(np.diff(columns, prepend=-1))
    low = float(samples.min())
    high = float(samples.max())
    rows = np.rint(ROWS * ((high - samples) / (high - low) if high > low else np.full(len(samples), 0.5)))
    tops, bottoms = (each.reduceat(rows, starts).astype(int).tolist() for each in (np.minimum, np.maximum))
    joined = (np.diff(times_s[starts], prepend=-np.inf) <= _LONGEST_STEP_S).tolist()
    path = "".join(
        f"{'L' if join else 'M'}{x} {top}" + f"V{bottom}" * (bottom != top)
        for join, x, top, bottom in zip(joined, columns[starts].tolist(), tops, bottoms, strict=True)
    )
    return {"path": path, "range": f"{low:.4g} to {high:.4g}" if high > low else f"flat at {low:.4g}"}
