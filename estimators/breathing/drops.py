"""Drops in breathing: the state's stillness, and the stretches that may be hypopneas."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from breathwatch.estimators.breathing.settings import ScoringSettings
from breathwatch.estimators.breathing.sizes import PROOF
from breathwatch.estimators.breathing.state import Stillness
from breathwatch.estimators.breathing.swings import LONGEST_WINDOW, Rows
from breathwatch.estimators.events import EventKind
from breathwatch.estimators.jit import Record, brief_kernel, kernel, record
from breathwatch.estimators.ranking import upper_median
from breathwatch.estimators.series import TICK_S, Floats
from breathwatch.stream.ring import RingBuffer

BREATH_ROW = np.dtype([(name, np.float64) for name in ("onset_s", "duration_s", "tidal_volume")])

_DATED = np.dtype(
    [
        ("size", np.float64),  # The least swing of any window that holds the tick, over the tick's reference.
        ("reference", np.float64),
        ("sensor", np.int32),
        ("apnea", np.bool_),
    ],
    align=True,
)
_STRETCH = np.dtype([("onset", np.int64), ("end", np.int64), ("recovered", np.bool_)], align=True)
_LONGEST = round(180 / TICK_S)  # Reduced breathing for longer is the new level.
_RECOVERY = 0.4  # A stretch ends at a size above this
_RECOVERY_RATIO = 2.0  # and above so many times its mean.
_STEADY = 1.2  # Sizes within this ratio are one level.
_JOLT = round(3 / TICK_S)  # Two apneas with no more time between them are one.
_EDGE = 0.3  # A size so far above a drop's own is the edge of a normal breath.
_PLATEAU = round(20 / TICK_S)


@dataclass(frozen=True, slots=True)
class Drop:
    onset_s: float
    end_s: float
    kind: EventKind
    size: float
    """What is left of breathing, as a share of the reference."""
    sensor: int
    recovered: bool = True
    """Whether breathing was seen to come back. Otherwise the sensor may just have moved."""
    doubtful: bool = False
    """Whether it lies beside an apnea, or is long enough only with the edges of the breaths around it."""
    label: str = ""
    lone_belt: bool = False
    lead_in: Rows = field(default_factory=lambda: np.empty(0, BREATH_ROW), compare=False)
    """The breaths of the minutes before its middle."""
    central: bool | None = None
    """Whether effort fell with the flow; None where effort is not known."""
    effort: float | None = None
    """The belts' swing, as a share of normal."""


@kernel
def _close(state: Record, out: Rows, recovered: bool) -> None:
    if state["end"] - state["onset"] >= state["shortest"]:
        stretch = out[int(state["found"])]
        stretch["onset"] = state["onset"]
        stretch["end"] = state["end"]
        stretch["recovered"] = recovered
        state["found"] += 1
    state["count"] = 0


@kernel
def _extend(tick: int, row: Record, state: Record, out: Rows) -> None:
    """Within a stretch, the reference is held. Its own breaths would else bring it down."""
    if row["sensor"] != state["sensor"]:
        state["sensor"] = row["sensor"]
        state["held"] = row["reference"]
    size = row["size"] * min(1.0, row["reference"] / state["held"])
    mean = state["total"] / state["count"]
    recovery = max(_RECOVERY, _RECOVERY_RATIO * mean)
    if size >= state["reduced"] or (row["size"] >= state["reduced"] and size >= _STEADY * mean):
        _close(state, out, recovered=True)
    elif size > recovery and tick - state["onset"] >= state["shortest"]:
        _close(state, out, recovered=True)
        state["ceiling"] = recovery
    else:
        row["size"] = size
        state["total"] += size
        state["count"] += 1
        state["end"] = tick + 1


@kernel
def _judge(tick: int, row: Record, state: Record, out: Rows) -> None:
    known = row["size"] < math.inf
    if state["count"]:
        if tick - state["onset"] >= _LONGEST or tick - state["end"] > LONGEST_WINDOW:
            _close(state, out, recovered=False)
        elif known:
            _extend(tick, row, state, out)
    elif row["size"] < state["ceiling"] and state["known"] >= PROOF:
        state["onset"] = tick
        state["end"] = tick + 1
        state["total"] = row["size"]
        state["count"] = 1
        state["sensor"] = row["sensor"]
        state["held"] = row["reference"]
    if known:
        state["known"] += 1
        if row["size"] >= state["reduced"]:
            state["ceiling"] = state["reduced"]


@kernel
def _follow(states: Rows, dated: Rows, base: int, state: Record, out: Rows) -> None:
    """Date each size back over its window, and judge the tick that no later window can hold."""
    for j in range(len(states)):
        given = states[j]
        at = len(dated) - len(states) + j
        row = dated[at]
        row["size"] = math.inf  # While no window is known.
        row["reference"] = math.nan if given["reason"] else given["reference"]
        row["sensor"] = given["sensor"]
        if at and given["stillness"] > state["stillness"] and given["stillness"] >= state["shortest"]:
            dated[at - 1]["apnea"] = True
        state["stillness"] = given["stillness"]
        for back in range(max(0, at - LONGEST_WINDOW), at):
            earlier = dated[back]
            if at - back <= given["void"]:
                earlier["size"] = math.inf
            elif at - back <= given["reach"] and earlier["sensor"] == given["sensor"]:
                size = given["swing"] / earlier["reference"]
                if size < earlier["size"]:
                    earlier["size"] = size
        if given["void"] > LONGEST_WINDOW and state["count"]:
            state["end"] = min(state["end"], base + at - given["void"])
            _close(state, out, recovered=False)
        if at >= LONGEST_WINDOW:
            _judge(base + at - LONGEST_WINDOW, dated[at - LONGEST_WINDOW], state, out)


def _runs(flags: NDArray[np.bool_], shortest: float) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    return [(first, end) for first, end in edges.tolist() if end - first >= shortest]


@brief_kernel
def _plateau(sizes: Floats) -> float:
    """The highest level that is held steadily, or zero."""
    level = 0.0
    for first in range(len(sizes) - _PLATEAU + 1):
        low = high = sizes[first]
        for at in range(first, first + _PLATEAU):
            low = min(low, sizes[at])
            high = max(high, sizes[at])
        if high < _STEADY * low:
            level = max(level, (low + high) / 2)
    return level


class Drops:
    """Takes the state of breathing from the tick `first` on, and gives its drops in order."""

    def __init__(self, settings: ScoringSettings, first: int = 0) -> None:
        self.settled = first
        """Every drop that begins before this tick has been given."""
        self._reduced = 1 - settings.hypopnea_drop
        self._shortest = settings.shortest_s / TICK_S
        self._dated = RingBuffer(dtype=_DATED, start=first)
        self._unsettled: list[Stillness] = []
        self._found: list[Drop] = []
        self._state = record(
            reduced=self._reduced,
            shortest=self._shortest,
            ceiling=self._reduced,  # A stretch begins under this size.
            count=0,  # Known ticks of the stretch under way, which the next five describe.
            total=0,
            onset=0,
            end=0,
            sensor=0,
            held=0,
            known=0,
            stillness=0,
            found=0,
        )

    @property
    def pending(self) -> list[Drop]:
        """The apneas that are over, and have not been given."""
        waiting = [self.apnea(stillness) for stillness in self._unsettled]
        return [drop for drop in self._found if drop.kind.is_apnea] + waiting

    def add_stillness(self, stillness: Stillness) -> None:
        if self._unsettled and stillness.onset - self._unsettled[-1].end <= _JOLT:
            stillness = self._unsettled.pop()._replace(end=stillness.end)
        self._unsettled.append(stillness)

    def apnea(self, stillness: Stillness) -> Drop:
        onset, end, sensor = stillness
        dated = self._dated
        first = min(max(onset, end - _LONGEST, dated.start), dated.end)
        last = min(max(end, dated.start), dated.end)
        size = upper_median(dated.view(first, last)["size"], otherwise=0.0)
        return Drop(
            onset_s=onset * TICK_S, end_s=end * TICK_S, kind=EventKind.APNEA, size=size, sensor=sensor
        )

    def update(self, states: Rows, still_from: float, *, final: bool = False) -> list[Drop]:
        """`still_from` is the onset of a stillness that is still to be added, or infinite."""
        dated = self._dated
        state = self._state
        if final:
            nothing = np.zeros(LONGEST_WINDOW, states.dtype)
            nothing["swing"] = math.nan
            states = np.concatenate([states, nothing], dtype=states.dtype)
        dated.append(np.zeros(len(states), _DATED))
        stretches = np.empty(len(states) // 4 + 2, _STRETCH)
        state["found"] = 0
        _follow(states, dated.view(), dated.start, state, stretches)
        if final and state["count"]:
            _close(state, stretches, recovered=False)
        for stretch in stretches[: int(state["found"])].tolist():
            self._found += self._hypopneas(*stretch)
        passed = min(still_from, dated.end - 2 * LONGEST_WINDOW)  # No other stillness begins before this.
        if final:
            self._settle_apneas(math.inf)
            self.settled = dated.end
        else:
            self._settle_apneas(passed)
            self.settled = self._first_open(passed)
        dated.release(max(self.settled, dated.end - 2 * _LONGEST))
        if not self._found:
            return []
        ready = [drop for drop in self._found if drop.onset_s < self.settled * TICK_S]
        self._found = [drop for drop in self._found if drop not in ready]
        return sorted(ready, key=lambda drop: drop.onset_s)

    def _first_open(self, passed: float) -> int:
        """The earliest tick at which a drop that is still to be found can begin."""
        first = passed
        if self._unsettled:
            first = min(first, self._unsettled[0].onset)
        if self._state["count"]:
            first = min(first, self._state["onset"])
        return int(first)

    def _settle_apneas(self, passed: float) -> None:
        """Two stretches of stillness are one apnea if breathing does not recover between them."""
        unsettled = self._unsettled
        while unsettled and unsettled[0].end + LONGEST_WINDOW < passed:
            stillness = unsettled.pop(0)
            if unsettled and self._stays_low(stillness.end, unsettled[0].onset):
                unsettled[0] = stillness._replace(end=unsettled[0].end)
            else:
                self._found.append(self.apnea(stillness))

    def _stays_low(self, first: int, end: int) -> bool:
        """Whether these ticks are few, and show no recovery."""
        if end - first > LONGEST_WINDOW or first < self._dated.start:
            return False
        return bool((self._dated.view(first, end)["size"] < _RECOVERY).all())

    def _hypopneas(self, onset: int, end: int, recovered: bool) -> list[Drop]:
        """Steady breathing is no part of a drop that lies well below it, however large the breaths before."""
        rows = self._dated.view(onset, end)
        sizes = rows["size"].copy()
        level = _plateau(sizes)
        parts = _runs(sizes < self._reduced * level, self._shortest) if level else []
        parts = [(first, last) for first, last in parts if not rows["apnea"][first:last].any()]
        apneas = np.empty(0, np.intp)
        if not parts:
            apneas = np.flatnonzero(rows["apnea"])
            level = 1.0
            parts = [(0, len(rows))]
        if len(apneas):  # What lies beside an apnea is its flank, unless it is as long as steady breathing.
            beside = np.ones(len(rows), bool)
            beside[max(0, apneas[0] - int(self._shortest)) : apneas[-1] + 1] = False
            parts = _runs(beside, _PLATEAU)
        drops = []
        for first, last in parts:
            own = sizes[first:last] / level
            size = upper_median(own, otherwise=0.0)
            drop = Drop(
                onset_s=(onset + first) * TICK_S,
                end_s=(onset + last) * TICK_S,
                kind=EventKind.HYPOPNEA,
                size=size,
                sensor=int(rows["sensor"][first]),
                recovered=recovered or last < len(rows),
                doubtful=bool(len(apneas) or np.count_nonzero(own < size + _EDGE) < self._shortest),
            )
            drops.append(drop)
        return drops
