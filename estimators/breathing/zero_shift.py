"""Tells a leak, which moves the zero of airflow, from air that leaves by the mouth, which does not.

Both make more air seem to go in than out. A leak moves tops and bottoms alike and keeps the shape of a
breath; the mouth takes only the bottoms away. Turns are found without the zero line, so a signal that has
left the line is still followed. Shares are of the usual swing from top to bottom.
"""

import math

from breathwatch.estimators.breathing.signal import RATE_HZ
from breathwatch.estimators.jit import Record, kernel, record
from breathwatch.estimators.series import Floats

KEPT = 512
"""Samples that a caller keeps: the slowest breath, and the wait for its next top."""

_SLOWEST = 17 * RATE_HZ  # Samples; a longer cycle holds a pause.
_TURN = 0.35  # Deeper than the notch of a flow-limited breath, or the heartbeat.
_FADE = 1 - 1 / (60 * RATE_HZ)  # Without turns the swing fades, so that a lower gain is followed too.
_LEARNING = 0.15  # The usual breath is that of the last seven or so.
_FEWEST = 3  # Cycles that make a usual breath.
# A shift is believed once all of the last 2, 3 or 6 turns show this much. The largest hides breaths, and
# must be undone before that looks like an apnea; the smallest is no more than single breaths differ.
_PLAIN, _CLEAR, _SLIGHT = 0.35, 0.18, 0.09
_ALIKE = 0.2  # For each turn after the first, how far their shifts may differ. Those of a sigh differ more.
_SOONEST, _LATEST = 0.2, 0.85  # Of the usual cycle: a turn outside these is a notch, or follows a pause.
_TRIAL = 4  # Turns after a shift, any of which undoes it by fitting the old line better.
_SETTLING = 6  # Cycles after a shift whose means move the line, since a leak seldom comes all at once.
_SURPLUS = 0.04  # Mean flow when a quarter of each breath is not seen to leave.
_FLATTER = 0.04  # The mean then lies this much nearer the bottom than it used to.
_FLOOR, _ON_FLOOR = 0.05, 0.38  # A sine spends 14% of its cycle this near its bottom, half a sine 53%.
_NEAR = 0.12  # A floor further under the line is a steady or clipped expiration,
_PEAKED = 0.3  # unless it is pressure whose mean lies this low: half a squared sine has it at 0.25.
_MARGIN = 0.005  # The line stays this far above a floor, so that each inspiration ends.


def new_turns() -> Record:
    return record(
        sample=0,
        rising=1,  # 1 on the way to a top, -1 to a bottom.
        extreme=math.nan,  # The furthest value on this way,
        extreme_at=0,  # and its sample.
        top_at=-math.inf,  # The sample of the last top.
        turn_at=0,  # The sample of the last turn.
        length=0,  # Samples in the usual cycle.
        mean=0,  # The mean of the last cycle,
        rise=0,  # and how far it lay above the one before, for each sample.
        slope=0,  # The rise of a leak that is growing or fading,
        slope_until=0,  # which the line follows up to this sample.
        swing=0,
        above=0,  # How far the usual top lies above its cycle's mean,
        below=0,  # and the usual bottom below it.
        cycles=0,
        jump=0,  # The last shift,
        jumped_from=0,  # the line before it,
        jumped_at=0,  # its sample,
        trial=0,  # and the turns left that can undo it.
        settling=0,  # Cycles left in which the line follows their means.
        zero=0,  # The zero line in the last cycle that was breathed out.
        floor=0,  # The last bottom, measured from that line.
        held_until=0,  # Up to this sample, air leaves by the mouth and the line must not follow the mean.
    )


@kernel
def _common_shift(shifts: Floats, swing: float) -> float:
    """The least shift of the latest turns, if enough of them agree; otherwise 0."""
    sign = math.copysign(1.0, shifts[0])
    least = most = abs(shifts[0])
    for i in range(1, len(shifts)):
        least, most = min(least, sign * shifts[i]), max(most, sign * shifts[i])
        if most - least > _ALIKE * i * swing:
            break
        share = _PLAIN if i == 1 else _CLEAR if i < len(shifts) - 1 else _SLIGHT
        if least > share * swing:
            return float(sign * least)
    return 0.0


@kernel
def _judge_cycle(kept: Floats, first: int, end: int, line: float, pressure: bool, turns: Record) -> float:
    """Learn from the samples between two tops. Returns where they put the zero line, or NaN."""
    mean, bottom, top = 0.0, math.inf, (kept[first % KEPT] + kept[end % KEPT]) / 2
    for i in range(first, end):
        mean, bottom = mean + kept[i % KEPT] / (end - first), min(bottom, kept[i % KEPT])
    swing, on_floor, on_top, height = top - bottom, 0, 0, 0.0
    for i in range(first, end):
        on_top += kept[i % KEPT] > top - _FLOOR * swing
        if kept[i % KEPT] < bottom + _FLOOR * swing:
            on_floor, height = on_floor + 1, height + kept[i % KEPT] - bottom
    known, zero = turns["cycles"] >= _FEWEST, turns["zero"]
    rise = (mean - turns["mean"]) / (end - first)
    slope = math.copysign(min(abs(rise), abs(turns["rise"])), rise) if rise * turns["rise"] > 0 else 0.0
    turns["mean"], turns["rise"], turns["slope_until"] = mean, rise, 0
    turns["length"] += max(_LEARNING, 1 / (turns["cycles"] + 1)) * (end - first - turns["length"])
    # A signal that is flat at both ends is clipped.
    flat = on_floor > _ON_FLOOR * (end - first) and on_floor > 2 * on_top
    flat = flat and (bottom > zero - _NEAR * swing or (pressure and mean - bottom < _PEAKED * swing))
    flatter = ((mean - bottom) / swing + _FLATTER) * (turns["above"] + turns["below"]) < turns["below"]
    unseen = known and not turns["settling"] and flatter and bottom < zero < mean - _SURPLUS * swing
    if flat:
        # Half a sine ends nearly three times as far above its bottom as its mean lies; its square, twice.
        zero = bottom + (2 if pressure else 3) * height / on_floor + _MARGIN * swing
    turns["swing"] += max(_LEARNING, 1 / (turns["cycles"] + 1)) * (swing - turns["swing"])
    if flat or unseen:
        zero = max(zero, bottom + _MARGIN * swing)
        turns["zero"], turns["floor"], turns["settling"] = zero, bottom - zero, 0
        turns["held_until"] = turns["sample"] + 1.5 * (end - first)
        return float(zero)
    # Between unlike tops the zero may have moved, which would spoil the shape.
    if abs(kept[first % KEPT] - kept[end % KEPT]) < _TURN * swing:
        turns["cycles"] += 1
        weight = max(_LEARNING, 1 / turns["cycles"])
        turns["above"] += weight * (top - mean - turns["above"])
        turns["below"] += weight * (mean - bottom - turns["below"])
    turns["zero"], turns["held_until"] = line, 0
    if not turns["settling"]:
        return math.nan
    if abs(mean - line) < _SURPLUS * swing:
        turns["settling"] -= 1
    turns["zero"] = (line + mean) / 2
    if abs(slope) * (end - first) > _SURPLUS * swing:
        turns["zero"] = mean + slope * (turns["sample"] - (first + end) / 2)
        turns["slope"], turns["slope_until"] = slope, turns["sample"] + end - first
    return float(turns["zero"])


@kernel
def _begin_trial(shift: float, line: float, turns: Record) -> None:
    turns["jump"], turns["jumped_from"], turns["jumped_at"] = shift, line, turns["sample"]
    turns["trial"], turns["settling"] = _TRIAL, _SETTLING


@kernel
def judge_rest(level: float, line: float, turns: Record) -> float:
    """Where a long rest away from the zero line puts it; NaN if it may stay."""
    if abs(level - line) < _CLEAR * (turns["above"] + turns["below"]):
        return math.nan
    _begin_trial(level - line, line, turns)
    turns["zero"] = level
    return level


@kernel
def judge_turn(kept: Floats, shifts: Floats, line: float, pressure: bool, turns: Record) -> float:
    """Where the turn that was just passed puts the zero line; NaN if it may stay."""
    at, is_top, moved = turns["extreme_at"], turns["rising"] > 0, math.nan
    held = turns["sample"] < turns["held_until"]
    usual = turns["above"] if is_top else turns["floor"] if held else -turns["below"]
    timely = _SOONEST * turns["length"] < at - turns["turn_at"] < _LATEST * turns["length"]
    turns["turn_at"] = at
    for i in range(len(shifts) - 1, 0, -1):
        shifts[i] = shifts[i - 1] if timely else 0.0
    shifts[0] = turns["extreme"] - line - usual
    swing = turns["above"] + turns["below"]
    shift = _common_shift(shifts, swing) if turns["cycles"] >= _FEWEST else 0.0
    if is_top and at - turns["top_at"] < _SLOWEST and turns["sample"] - turns["top_at"] < KEPT:
        moved = _judge_cycle(kept, int(turns["top_at"]), int(at), line, pressure, turns)
    on_trial = turns["trial"] > 0 and at >= turns["jumped_at"]
    turns["trial"] -= on_trial
    if on_trial and (turns["extreme"] - usual - turns["jumped_from"]) / turns["jump"] < 0.5:
        moved = turns["zero"] = turns["jumped_from"]
        turns["trial"], turns["settling"], turns["slope_until"] = 0, 0, 0
        shifts[:] = 0.0
    elif shift:
        _begin_trial(shift, line, turns)
        if not (is_top and turns["slope_until"] > turns["sample"]):
            moved = turns["zero"] = line + shift
        shifts[:] = 0.0
    if is_top:
        turns["top_at"] = at
    return float(moved)


@kernel
def has_turned(value: float, envelope: float, turns: Record) -> bool:
    """Whether the signal has come far enough back from its last extreme to make that a turn."""
    turns["swing"] *= _FADE
    back = turns["rising"] * (turns["extreme"] - value)
    if not back > 0:
        turns["extreme"], turns["extreme_at"] = value, turns["sample"]
    return bool(back > _TURN * (turns["swing"] or 2 * envelope))
