"""What a scorer's stages and events add: AHI, FD by stage, and agreement."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from breathwatch.estimators.events import REDUCTIONS, Event
from breathwatch.estimators.series import TICK_S, Floats, Series
from breathwatch.files.scoring.terms import STAGES
from breathwatch.pipeline.kind import Findings, Indices, Kind, Stored
from breathwatch.pipeline.kinds.breathing.counting import bounds, is_respiratory
from breathwatch.pipeline.kinds.eeg.parts import EPOCH_ROW
from breathwatch.pipeline.statistics import known, least_for_rates_s, mean, needing, per_hour, within
from breathwatch.stream.recording import Annotation

_FIR_ORDER = 64
# Of the Nyquist frequency: changes slower than 5 min at the usual hop. The paper gives none.
_FIR_CUTOFF = 0.1
_LONGEST_LAG = 20
_FEWEST_EPOCHS = 5


def stage_depth(stages: Sequence[Annotation], time_s: Floats) -> Floats:
    """The position in `STAGES` at each time; NaN where nothing is scored."""
    rows = [(stage.onset_s, stage.end_s, STAGES.index(stage.text)) for stage in stages]
    bouts = np.array([(-np.inf, -np.inf, 0), *rows])  # The first is found for times before any stage.
    _, end_s, depth = bouts[np.searchsorted(bouts[:, 0], time_s, side="right") - 1].T
    return np.where(time_s < end_s, depth, np.nan)


def _in_sleep(events: Sequence[Event], stages: Sequence[Annotation]) -> list[Event]:
    """Those that begin or end in sleep."""
    begins = stage_depth(stages, np.array([event.onset_s for event in events])) > 0
    ends = stage_depth(stages, np.array([event.end_s for event in events])) > 0
    return list(compress(events, begins | ends))


def _summary(findings: Findings) -> Indices:
    history = findings.history
    stages = findings.scoring.stages
    epochs = history.table("epochs")
    if epochs is None:
        epochs = np.empty(0, EPOCH_ROW)
    time_s = epochs["time_s"]
    box_fd = epochs["box_fd"]
    ventilation = history.measure("ventilation")
    ours = [event for event in findings.events if is_respiratory(event)]
    theirs = [
        event
        for event in findings.scoring.events
        if event.text != "desaturation" and event.onset_s < history.duration_s
    ]
    indices: Indices = {
        **_ahi(findings, ours, ventilation),
        "fd_by_stage": None,
        "fd_hypnogram_correlation": hypnogram_correlation(box_fd, stage_depth(stages, time_s)),
        "fd_by_event": None,
        "agreement": None,
    }
    if stages:
        indices["fd_by_stage"] = _by_stage(history, stages, time_s, box_fd)
    if theirs:
        box = findings.settings.eeg.box
        apart = max(1, round(box.window_s / box.hop_s))  # A test needs epochs that do not overlap.
        indices["fd_by_event"] = _by_event(theirs, time_s[::apart], box_fd[::apart], box.window_s)
    if theirs and len(ventilation):
        indices["agreement"] = agreement(ours, theirs)
    return indices


def _ahi(findings: Findings, events: Sequence[Event], ventilation: Series) -> Indices:
    """Events per hour of sleep in which breathing was valid."""
    stages = findings.scoring.stages
    depth = stage_depth(stages, ventilation.time_s[ventilation.reasons == 0])
    asleep_s = float(TICK_S * np.count_nonzero(depth > 0))
    in_sleep = [event.kind for event in _in_sleep(events, stages)]
    sure, possible = bounds(findings)
    rates: Indices = {
        "ahi": per_hour(len(in_sleep), asleep_s),
        "ahi_low": per_hour(len(_in_sleep(sure, stages)), asleep_s),
        "ahi_high": per_hour(len(_in_sleep(possible, stages)), asleep_s),
        "ahi_by_kind": {kind: per_hour(in_sleep.count(kind), asleep_s) for kind in REDUCTIONS},
    }
    return needing(rates, "breathing in sleep", asleep_s, least_for_rates_s(findings.counted_s))


def _by_stage(history: Stored, stages: Sequence[Annotation], time_s: Floats, box_fd: Floats) -> Indices:
    hfd = history.measure("hfd")
    of_ticks = stage_depth(stages, hfd.time_s)
    of_epochs = stage_depth(stages, time_s)
    indices: Indices = {}
    for depth, stage in enumerate(STAGES):
        bouts = [bout for bout in stages if bout.text == stage]
        inside_s = [min(bout.end_s, history.duration_s) - max(0.0, bout.onset_s) for bout in bouts]
        indices[stage] = {
            "duration_s": sum(max(0.0, each) for each in inside_s),
            "hfd": mean(hfd.values[of_ticks == depth]),
            "box_fd": mean(box_fd[of_epochs == depth]),
        }
    return indices


def _by_event(events: Sequence[Annotation], time_s: Floats, box_fd: Floats, window_s: float) -> Indices:
    touched = within(time_s, events, margin_s=window_s / 2)
    during = known(box_fd[touched])
    outside = known(box_fd[~touched])
    p_value = None
    if min(len(during), len(outside)) >= _FEWEST_EPOCHS:
        from scipy.stats import ks_2samp  # Takes a second to load, so only when it is needed.

        p_value = float(ks_2samp(during, outside, method="asymp").pvalue)
    return {"with_event": mean(during), "without_event": mean(outside), "ks_p_value": p_value}


def hypnogram_correlation(box_fd: Floats, depth: Floats) -> float | None:
    """The largest absolute cross-correlation of the two after the paper's order-64 FIR low-pass."""
    both = np.isfinite(box_fd) & np.isfinite(depth)
    if both.sum() < 2 * _FIR_ORDER or not np.ptp(depth[both]):
        return None
    taps = np.sinc(_FIR_CUTOFF * (np.arange(_FIR_ORDER + 1) - _FIR_ORDER / 2)) * np.hamming(_FIR_ORDER + 1)
    first, second = (np.convolve(x[both] - x[both].mean(), taps, "same") for x in (box_fd, depth))
    products = np.correlate(np.pad(first, _LONGEST_LAG), second)
    scale = np.linalg.norm(first) * np.linalg.norm(second)
    if not scale:
        return 0.0
    return float(np.abs(products).max() / scale)


def paired(ours: Sequence[Event], theirs: Sequence[Annotation]) -> list[tuple[Event, Annotation]]:
    """Apneas and hypopneas, matched one to one where they overlap."""
    free = list(ours)
    pairs = []
    for scored in theirs:
        while free and free[0].end_s < scored.onset_s:
            del free[0]
        if free and free[0].onset_s <= scored.end_s:
            pairs.append((free.pop(0), scored))
    return pairs


def is_same_kind(ours: Event, theirs: Annotation) -> bool:
    return ours.kind == theirs.text or (theirs.text == "apnea" and ours.kind.is_apnea)


def agreement(ours: Sequence[Event], theirs: Sequence[Annotation]) -> Indices:
    pairs = paired(ours, theirs)
    return {
        "scored": len(theirs),
        "found": len(ours),
        "matched": len(pairs),
        "f1": 2 * len(pairs) / (len(ours) + len(theirs)),
        "same_kind": mean([is_same_kind(*pair) for pair in pairs]),
    }


KIND = Kind(name="sleep", summary=_summary)
