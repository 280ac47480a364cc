"""Whether each source can be believed, given what the other sensors show."""

from collections.abc import Mapping, Sequence

import numpy as np

from breathwatch.estimators.breathing import presence
from breathwatch.estimators.breathing.signal import PER_TICK
from breathwatch.estimators.breathing.state import LATE
from breathwatch.estimators.series import TICK_S, Series
from breathwatch.estimators.timeline import Timeline
from breathwatch.estimators.windows import extend
from breathwatch.pipeline.kinds.breathing.sources import Source
from breathwatch.pipeline.results import Results, Withdrawal

SIGNS = ("spo2", "hfd", "heart_rate")
"""The measures that show a patient."""
SIGN_TICKS = round((presence.BEFORE_S + presence.LIFE_S) / TICK_S)

_RIPPLE = round(presence.RIPPLE_S / TICK_S)
_MOVING = round(8 / TICK_S)  # Into stillness, from when another sensor's swing is no memory of before.


def judge(sources: Sequence[Source], signs: Mapping[str, Timeline], results: Results, *, final: bool) -> None:
    """Turn the sources' swings into sizes. One waits for other signals only while it is still."""
    firsts = [source.sizes.end for source in sources]
    behind = [source for source in sources if source.sizes.end < source.swings.end]
    while behind:
        advanced = [source for source in behind if _advance(source, sources, signs, final=final)]
        if not advanced:
            break
        behind = [source for source in behind if source.sizes.end < source.swings.end]
    for source, first in zip(sources, firsts, strict=True):
        if first < source.sizes.end:
            _publish(source, first, results)


def _advance(
    source: Source, sources: Sequence[Source], signs: Mapping[str, Timeline], *, final: bool
) -> bool:
    if source.sizer.due:
        seen = source.sizes.end - LATE
        others = [each for each in sources if each.first < seen and not set(each.roles) & set(source.roles)]
        if any(each.sizes.end < seen and not each.ended for each in others):
            return False
        if any(timeline.end < seen for timeline in signs.values()) and not final:
            return False
        _give_verdict(source, [each for each in others if each.sizes.end >= seen], signs)
    source.sizes.append(source.sizer.update(source.swings.view(source.sizes.end)))
    return True


def _give_verdict(source: Source, others: Sequence[Source], signs: Mapping[str, Timeline]) -> None:
    now = source.sizes.end
    seen = now - LATE
    own = source.sizes.view(now - 1)[0]
    onset = int(own["stillness_onset"])
    first = max(seen - SIGN_TICKS, onset - round(presence.BEFORE_S / TICK_S))
    spo2, eeg, pulse = (_sign(signs, name, first, seen) for name in SIGNS)
    moving = []
    still = []
    for other in others:
        row = other.sizes.view(seen - 1, seen)[0]
        still_ticks = row["stillness_end"] - row["stillness_onset"]
        if still_ticks >= _RIPPLE:
            still.append(other)
        elif row["steady"] and not row["reason"] and still_ticks < _MOVING <= seen - onset:
            moving.append(other)
    shown = presence.Signs(
        spo2=spo2,
        eeg=eeg,
        pulse=pulse,
        breathes=any(other.is_airflow or not source.is_airflow for other in moving),
        effort=bool(moving),
        faint_s=min(int(own["steady"]), now - onset - _MOVING) * TICK_S,
        ripple=lambda: _ripples(source, now) or any(_ripples(other, seen) for other in still),
    )
    reason, proven = presence.verdict(onset * TICK_S, (now - onset) * TICK_S, shown)
    source.sizer.believe()
    if reason:
        since = now if proven else onset
        source.sizer.lose(reason, since=since)


def _sign(signs: Mapping[str, Timeline], name: str, first: int, end: int) -> Series:
    if name in signs:
        return signs[name].between(first, end)
    return Series.missing(end - 1, end)


def _ripples(source: Source, end: int) -> bool:
    first = max(source.first, end - _RIPPLE)
    return presence.has_ripple(source.signal.view(first * PER_TICK, end * PER_TICK))


def _publish(source: Source, first: int, results: Results) -> None:
    rows = source.sizes.view(first)
    reasons = rows["reason"].copy()
    believed = np.where(reasons, np.nan, 1.0)
    stillness_s = (rows["stillness_end"] - rows["stillness_onset"]) * believed * TICK_S
    judged = Series(first, believed, reasons)
    extend(results.verdicts, source.key, judged)
    extend(results.pauses, source.key, Series(first, stillness_s, reasons))
    if len(source.inputs) == 1:
        channel = source.inputs[0].sensor.channel
        extend(results.quality, channel, judged)
        for at in rows["void"].nonzero()[0].tolist():
            results.withdrawals.append(
                Withdrawal.before(first + at, rows["void"][at], reasons[at], channel=channel)
            )
