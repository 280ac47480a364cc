"""The one state of breathing: which sensor is believed at each tick, and whether the patient is still.

The apnea alert and the events both read it, so stillness that is alerted is an event, or voided with a
reason.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from breathwatch.estimators.breathing.sizes import LONGEST_HOLE, PROOF, PUFF
from breathwatch.estimators.breathing.swings import Rows
from breathwatch.estimators.jit import Record, kernel, record
from breathwatch.estimators.series import TICK_S, Reason

LATE = round(15 / TICK_S)
"""Other signals are consulted as they were so many ticks before, so that a late or dead one delays nothing.
A dead stream has become a gap by then."""

STATE = np.dtype(
    [
        ("swing", np.float64),  # These are as in the `SIZE` of the sensor in use.
        ("reference", np.float64),
        ("least", np.float64),
        ("reach", np.int32),
        ("void", np.int32),
        ("sensor", np.int32),  # Its number.
        ("stillness", np.int32),  # How many ticks the patient has not breathed.
        ("reason", np.uint8),
    ],
    align=True,
)
STILLNESS = np.dtype([(name, np.int64) for name in ("onset", "end", "sensor", "reason")])
"""A stillness that is over, and was long enough for an apnea. It is one, unless a reason voids it.

One that goes on after all is given again, with its new end.
"""
SENSOR = np.dtype(
    [
        ("number", np.int64),
        ("first", np.int64),  # Its first tick.
        ("end", np.int64),  # How far its ticks are known.
        ("ended", np.bool_),  # Whether no more will come.
        ("partner", np.int64),  # The place of the thermistor that judges this cannula's stillness, or -1.
    ],
    align=True,
)

PATIENCE = round(6 / TICK_S)
"""A shorter failure is not worth a change of sensor."""
_PROBATION = round(30 / TICK_S)  # How long a better sensor must work before it is taken back.
_WAIT = -1


@kernel
def _reason(sensor: Record, rows: Rows, base: int, tick: int) -> int:
    """A sensor's reason at a tick, or `_WAIT` if that is still to come."""
    if tick >= sensor["end"] and not sensor["ended"]:
        return _WAIT
    if not sensor["first"] <= tick < sensor["end"]:
        return Reason.NO_DATA.value
    return int(rows[tick - base]["reason"])


@kernel
def _consult(sensor: Record, rows: Rows, base: int, tick: int) -> int:
    """The same for a sensor that is not in use. One that sent nothing a while ago is not waited for."""
    earlier = _reason(sensor, rows, base, max(0, tick - LATE))
    if earlier == _WAIT or earlier == Reason.NO_DATA.value:
        return earlier
    return _reason(sensor, rows, base, tick)


@kernel
def _choose(sensors: Rows, table: Rows, base: int, tick: int, state: Record) -> int:
    """The place of the sensor to use at a tick, or `_WAIT`."""
    lead = int(state["lead"])
    reason = _reason(sensors[lead], table[lead], base, tick)
    if reason == _WAIT:
        return _WAIT
    gone = sensors[lead]["ended"] and tick >= sensors[lead]["end"]
    patience = PROOF if reason == Reason.WARMING_UP.value else PATIENCE
    failed = gone or (reason != Reason.OK.value and state["failing"] >= patience)
    considered = len(sensors) if failed else lead  # Only a better one replaces a lead that works.
    for place in range(considered):
        sensor = sensors[place]
        rows = table[place]
        if gone and tick - LATE < sensor["first"] <= tick + PATIENCE and place != lead:
            return place  # It has come in place of the one that is gone.
        if not failed:
            earlier = _reason(sensor, rows, base, max(0, tick - LATE))
            if earlier == _WAIT:
                return _WAIT
            if earlier or rows[max(0, tick - LATE) - base]["good"] < _PROBATION - LATE:
                continue
        now = _consult(sensor, rows, base, tick)
        if now == _WAIT:
            return _WAIT
        if now == Reason.OK.value and rows[tick - base]["good"] >= PATIENCE // 2:
            return place
    return lead


@kernel
def _close(reason: int, state: Record, closed: Rows) -> None:
    if state["end"] - state["onset"] >= state["shortest"]:
        stillness = closed[int(state["closed"])]
        stillness["onset"] = state["onset"]
        stillness["end"] = state["end"]
        stillness["sensor"] = state["still_on"]
        stillness["reason"] = reason
        state["closed"] += 1
    if not reason and state["end"] > state["onset"]:
        state["last_onset"] = state["onset"]
        state["last_end"] = state["end"]
    state["onset"] = state["end"]


@kernel
def _void(tick: int, row: Record, state: Record, closed: Rows) -> None:
    """Take from the stillness what rested on a sensor that has proved lost."""
    since = tick - row["void"]
    if since - state["onset"] >= state["shortest"]:
        state["end"] = min(state["end"], since)
    else:
        _close(row["reason"], state, closed)
        if state["last_onset"] < since <= state["last_end"] + 1:  # What closed the one before was no breath.
            state["onset"] = state["last_onset"]
            state["end"] = state["last_end"]


@kernel
def _carry(tick: int, row: Record, number: int, state: Record, closed: Rows) -> None:
    """A stillness begins as a sensor's own, and ends only when a breath is seen, on whichever sensor."""
    is_open = state["end"] > state["onset"]
    if row["reason"]:
        if is_open and row["reason"] == Reason.WARMING_UP.value and row["noisy"]:
            state["end"] = tick  # A new sensor, which shows no breath either.
    elif row["stillness_end"] > row["stillness_onset"]:
        if not is_open:
            state["onset"] = min(max(row["stillness_onset"], state["moved"]), row["stillness_end"])
            state["still_on"] = number
            state["end"] = row["stillness_end"]
        else:
            state["end"] = max(state["end"], row["stillness_end"])
    elif not math.isnan(row["swing"]):
        _see_breath(tick, row, state, closed)


@kernel
def _see_breath(tick: int, row: Record, state: Record, closed: Rows) -> None:
    if state["end"] > state["onset"]:
        _close(Reason.OK.value, state, closed)
    state["moved"] = max(state["end"], tick - row["reach"])


@kernel
def _follow(sensors: Rows, table: Rows, base: int, state: Record, out: Rows, closed: Rows) -> int:
    """Fill rows until a sensor must be waited for, and give their count. `table[:, 0]` is tick `base`."""
    for j in range(len(out)):
        tick = int(state["tick"])
        lead = _choose(sensors, table, base, tick, state)
        if lead == _WAIT:
            return j
        reason = _reason(sensors[lead], table[lead], base, tick)
        row = table[lead, tick - base]
        judge = sensors[lead]["partner"]
        if judge < 0 or not row["swing"] < PUFF * row["reference"]:
            judge = lead
        judged = _consult(sensors[judge], table[judge], base, tick)
        if reason == _WAIT or judged == _WAIT:
            return j

        if row["void"]:
            _void(tick, row, state, closed)
        if judge != lead and judged == Reason.OK.value:
            _carry(tick, table[judge, tick - base], sensors[judge]["number"], state, closed)
        else:
            if judge != lead and judged != Reason.NO_DATA.value and table[judge, tick - base]["void"]:
                _void(tick, table[judge, tick - base], state, closed)
            _carry(tick, row, sensors[lead]["number"], state, closed)
        if tick - state["end"] > LONGEST_HOLE:
            _close(Reason.OK.value, state, closed)

        if reason and lead == state["lead"]:
            state["failing"] += 1
        else:
            state["failing"] = 0
        state["lead"] = lead
        state["tick"] += 1
        found = out[j]
        found["swing"] = row["swing"]
        found["reference"] = row["reference"]
        found["least"] = row["least"]
        found["reach"] = row["reach"]
        found["void"] = row["void"]
        found["sensor"] = sensors[lead]["number"]
        found["stillness"] = state["end"] - state["onset"]
        found["reason"] = reason
    return len(out)


@kernel
def _finish(state: Record, closed: Rows) -> None:
    _close(Reason.OK.value, state, closed)


class Stillness(NamedTuple):
    """A stillness, from tick to tick, and the number of the sensor on which it began."""

    onset: int
    end: int
    sensor: int


class BreathingState:
    """Follows the first sensor that can be believed, at that sensor's own pace."""

    def __init__(self, shortest_s: float) -> None:
        self.sensor: int | None = None
        """The number of the sensor in use."""
        self._state = record(
            shortest=shortest_s / TICK_S,
            tick=0,
            lead=0,
            failing=0,  # Ticks in a row in which the sensor in use could not be believed.
            moved=0,  # No stillness begins before this tick.
            onset=0,  # Of the stillness under way,
            end=0,  # and how far it has been seen. They are equal if there is none.
            still_on=0,
            last_onset=0,  # Of the stillness before.
            last_end=0,
            closed=0,
        )

    @property
    def end(self) -> int:
        """The next tick."""
        return int(self._state["tick"])

    @property
    def stillness(self) -> Stillness | None:
        """The stillness under way, however short."""
        onset = int(self._state["onset"])
        end = int(self._state["end"])
        if end <= onset:
            return None
        return Stillness(onset, end, int(self._state["still_on"]))

    def update(self, sensors: Rows, table: Rows, until: int) -> tuple[Rows, Rows]:
        """The rows of `STATE` that can be told before the tick `until`, and each `STILLNESS` that ended.

        `sensors` has a `SENSOR` for each, the best first. `table` has a row of their `SIZE`s for each, from
        `LATE` ticks before `end` up to `until`, and `blank_sizes` where a sensor has none.
        """
        numbers: Sequence[int] = sensors["number"].tolist()
        self._state["lead"] = 0 if self.sensor is None else numbers.index(self.sensor)
        self._state["closed"] = 0
        rows = np.empty(until - self.end, STATE)
        closed = np.empty(len(rows) // 4 + 2, STILLNESS)
        count = _follow(sensors, table, self.end - LATE, self._state, rows, closed)
        if count:
            self.sensor = numbers[int(self._state["lead"])]
        return rows[:count], closed[: int(self._state["closed"])]

    def finish(self) -> NDArray[np.void]:
        """The stillness under way, if it is an apnea."""
        self._state["closed"] = 0
        closed = np.empty(1, STILLNESS)
        _finish(self._state, closed)
        return closed[: int(self._state["closed"])]
