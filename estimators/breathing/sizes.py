"""One sensor's swings against its one reference: whether it breathes, is still, or cannot be believed."""

import math

import numpy as np

from breathwatch.estimators.breathing.settings import ScoringSettings
from breathwatch.estimators.breathing.signal import FLAT_S
from breathwatch.estimators.breathing.swings import Rows
from breathwatch.estimators.jit import Record, kernel, record
from breathwatch.estimators.ranking import RANKED, remember
from breathwatch.estimators.series import TICK_S, Floats, Reason

SIZE = np.dtype(
    [
        ("level", np.float64),
        ("swing", np.float64),  # NaN unless the sensor can be believed.
        ("reference", np.float64),
        ("least", np.float64),  # The smallest swing that is breathing.
        ("reach", np.int32),
        # The first tick of the stillness under way, and how far it has been seen. Equal if there is none.
        ("stillness_onset", np.int32),
        ("stillness_end", np.int32),
        ("void", np.int32),  # When a loss is recognised, how many earlier ticks it takes with it.
        ("good", np.int32),  # For how many ticks in a row the sensor could be believed.
        ("steady", np.int32),  # For how many it has shown breathing, however faint.
        ("reason", np.uint8),
        ("noisy", np.bool_),
    ],
    align=True,
)

_BLANK = np.zeros(1, SIZE)
_BLANK[["level", "swing", "reference", "least"]] = math.nan
_BLANK["reason"] = Reason.NO_DATA

PUFF = 0.3
"""A movement under this size may be a swallow or the heartbeat. From here on, a breath has been seen."""
LONGEST_HOLE = round(120 / TICK_S)
"""Stillness goes on through a hole of up to so many ticks."""
FIRST_VERDICT_S = 20.0
PROOF = round(45 / TICK_S)
"""So many ticks of breathing prove a sensor. Before that, its noise may be a stillness that it began in."""
REVIVAL = round(15 / TICK_S)
"""So many ticks of unbroken breathing bring a lost sensor back. Handling it gives fewer."""

_NOISE_IN_FLOW = 0.05  # A swing includes noise,
_NOISE_IN_VOLUME = 0.1  # and a belt's the heartbeat too.
_REMEMBERED = round(120 / TICK_S)
_QUANTILE = 0.7
_FAINTEST = 0.02
_JOLT = 20.0  # No breath is so large.
_JOLT_EDGE = round(1 / TICK_S)
_LONGEST_JOLT = round(20 / TICK_S)
_PUFF_TICKS = round(3 / TICK_S)
_VERDICT_EVERY = round(5 / TICK_S)
_NOISE_TICKS = round(10 / TICK_S)  # Of loud noise, after which a sensor is lost.


@kernel
def _admit(swing: float, swings: Floats, state: Record) -> None:
    remember(swing, int(state["admitted"]), swings)
    state["admitted"] += 1
    count = min(state["admitted"], _REMEMBERED)
    state["reference"] = swings[RANKED, round(_QUANTILE * (count - 1))]


@kernel
def _end_stillness(state: Record) -> None:
    state["stillness_onset"] = state["stillness_end"]
    state["stirred"] = 0


@kernel
def _follow_stillness(tick: int, given: Record, size: float, still: bool, state: Record) -> None:
    """Stillness is a run of still windows. Once it is an apnea, one puff does not end it."""
    length = state["stillness_end"] - state["stillness_onset"]
    if still:
        if not length:
            state["stillness_onset"] = max(0, tick - given["reach"])
        state["stillness_end"] = tick
        state["stirred"] = 0
        return
    state["stirred"] += 1
    puff_ticks = _PUFF_TICKS if length >= state["shortest"] else 0
    allowed = given["reach"] + puff_ticks
    if size >= PUFF or state["stirred"] >= allowed:
        _end_stillness(state)


@kernel
def _lose(tick: int, reason: int, since: float, state: Record, row: Record) -> None:
    state["lost"] = reason
    state["noise"] = 0
    row["void"] = tick - max(since, state["believed_since"])
    _end_stillness(state)


@kernel
def _is_jolted(tick: int, size: float, state: Record, row: Record) -> bool:
    """Whether the window holds a jolt or its edge. Swings that stay so large are a new gain."""
    if size > _JOLT:
        if tick > state["jolt_end"]:
            state["jolt_onset"] = tick
            row["void"] = min(state["good"], _JOLT_EDGE)
        state["jolt_end"] = tick + _JOLT_EDGE
    return bool(tick <= min(state["jolt_end"], state["jolt_onset"] + _LONGEST_JOLT))


@kernel
def _judge_window(tick: int, given: Record, swings: Floats, state: Record, row: Record) -> int:
    """Follow one full window, and give the tick's reason."""
    size = given["swing"] / state["reference"]
    noisy = given["noisy"]
    least = max(state["still"], PUFF) if given["rough"] else state["still"]
    still = size < least
    faint = size > _FAINTEST and given["regular"] and not given["rough"]
    shows_breathing = faint if still else not noisy
    state["steady"] = state["steady"] + 1 if shows_breathing else 0
    row["noisy"] = noisy
    row["least"] = least * state["reference"]

    if state["lost"]:
        if state["steady"] < REVIVAL:
            return int(state["lost"])
        state["lost"] = 0
        state["believed_since"] = tick
        if still:  # The sensor has slipped, and is learned again.
            state["admitted"] = 0
            still = False
    if _is_jolted(tick, size, state, row) and not noisy:
        return Reason.MOVEMENT.value
    if noisy and not still:
        state["noise"] += 1
        patience = _NOISE_TICKS if state["admitted"] >= PROOF else LONGEST_HOLE
        if state["noise"] >= patience:
            _lose(tick, Reason.NO_SIGNAL.value, state["quiet_at"] - given["reach"], state, row)
            return Reason.NO_SIGNAL.value
        if state["admitted"]:
            return Reason.MOVEMENT.value
        return Reason.WARMING_UP.value
    state["noise"] = max(0, state["noise"] - 1)
    if not state["noise"]:
        state["quiet_at"] = tick
    _follow_stillness(tick, given, size, still, state)
    if not still:
        _admit(given["swing"], swings, state)
    return Reason.OK.value


@kernel
def _judge_tick(tick: int, given: Record, swings: Floats, state: Record, row: Record) -> int:
    reason = int(given["reason"])
    if state["verdict"]:
        _lose(tick, int(state["verdict"]), state["verdict_since"], state, row)
        state["verdict"] = 0
        return int(state["lost"])
    if reason == Reason.SENSOR_CHANGE.value:
        state["admitted"] = 0
        state["reference"] = math.nan
    elif reason > Reason.NO_DATA.value and state["good"]:  # Flat or railed, which is recognised late.
        row["void"] = min(state["good"], FLAT_S / TICK_S + 1)
        _end_stillness(state)
    if reason:
        return reason
    if not math.isnan(given["swing"]):
        return _judge_window(tick, given, swings, state, row)
    if state["lost"]:
        return int(state["lost"])
    if state["admitted"]:
        return Reason.OK.value
    return Reason.WARMING_UP.value


@kernel
def _follow(rows: Rows, swings: Floats, state: Record, out: Rows) -> int:
    """Stops after a tick at which a verdict is due, and gives how many rows it has filled."""
    for j in range(len(rows)):
        given = rows[j]
        row = out[j]
        tick = int(state["tick"])
        state["tick"] += 1
        row["least"] = state["still"] * state["reference"]
        reason = _judge_tick(tick, given, swings, state, row)
        state["good"] = 0 if reason else state["good"] + 1
        if tick - state["stillness_end"] > LONGEST_HOLE:
            _end_stillness(state)
        row["level"] = given["level"]
        row["swing"] = math.nan if reason else given["swing"]
        row["reference"] = state["reference"]
        row["reach"] = given["reach"]
        row["stillness_onset"] = state["stillness_onset"]
        row["stillness_end"] = state["stillness_end"]
        row["good"] = state["good"]
        row["steady"] = state["steady"]
        row["reason"] = reason
        still_s = (tick - state["stillness_onset"]) * TICK_S
        if state["stillness_end"] == tick and still_s >= FIRST_VERDICT_S and tick % _VERDICT_EVERY == 0:
            state["due"] = 1
            return j + 1
    return len(rows)


def blank_sizes(shape: tuple[int, ...]) -> Rows:
    """Rows that say that a sensor sent nothing."""
    return _BLANK.repeat(math.prod(shape)).reshape(shape)


class Sizes:
    """Sets each swing against the reference, which is the 70th percentile of the last 2 min of breathing.

    Stillness never enters the reference, so an apnea cannot teach it that the heartbeat is breathing. Only
    other sensors can tell long stillness from a lost sensor. So every 5 s of it, `update` stops, and a
    verdict is `due`. Ticks count from `first`.
    """

    def __init__(self, settings: ScoringSettings, *, is_volume: bool, first: int = 0) -> None:
        noise = _NOISE_IN_VOLUME if is_volume else _NOISE_IN_FLOW
        self._swings = np.zeros((2, _REMEMBERED))
        self._state = record(
            still=1 - settings.apnea_drop + noise,
            shortest=settings.shortest_s / TICK_S,
            tick=first,
            reference=math.nan,
            admitted=0,
            stillness_onset=first,
            stillness_end=first,
            stirred=0,  # Windows since the last still one.
            good=0,
            steady=0,
            noise=0,  # Rises with each tick of loud noise, and falls with each other.
            quiet_at=first,  # When that was last zero.
            lost=0,  # A `Reason`.
            believed_since=first,
            jolt_onset=-1,
            jolt_end=-1,
            due=0,
            verdict=0,
            verdict_since=0,
        )

    @property
    def due(self) -> bool:
        """Whether the stillness under way waits for `believe` or `lose`."""
        return bool(self._state["due"])

    def believe(self) -> None:
        self._state["due"] = 0

    def lose(self, reason: Reason, *, since: int) -> None:
        """The sensor has shown nothing of the patient from the tick `since` on."""
        self._state["due"] = 0
        self._state["verdict"] = reason
        self._state["verdict_since"] = since

    def inherit(self, earlier: "Sizes", gain: float) -> None:
        """Go on with the reference that the same channel had before its role changed, times `gain`."""
        self._swings = gain * earlier._swings
        self._state["reference"] = gain * earlier._state["reference"]
        self._state["admitted"] = earlier._state["admitted"]

    def update(self, swings: Rows) -> Rows:
        """A row of `SIZE` for each row of `SWING`, as far as the next verdict."""
        rows = np.zeros(len(swings), SIZE)
        count = _follow(swings, self._swings, self._state, rows)
        return rows[:count]
