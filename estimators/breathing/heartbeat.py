"""Takes the heartbeat out of a belt's airflow while breathing is very slow.

Differentiation weighs each movement by its rate. At five breaths a minute, a heartbeat of a few percent
of the belt's swing becomes as strong as the breath. Smoothing would harm quick breaths and it delays the
signal by 0.9 s, so it is used only where it is needed.
"""

import math

import numpy as np

from breathwatch.estimators.breathing.signal import RATE_HZ
from breathwatch.estimators.jit import Record, kernel, record
from breathwatch.estimators.series import Floats

_LONG, _SHORT = 22, 15  # Samples of two running means, which leave under 5% of 50 beats a minute or more.
_DELAY = (_LONG + _SHORT) // 2 - 1
_MEMORY = 15 * RATE_HZ  # Samples: the slowest breath.
_SLOW_S, _QUICK_S, _PAUSE_S = 6.5, 5.5, 20.0  # Cycles either side of ten a minute, and one that is no breath.
_IN_A_ROW = 3  # Cycles are timed at both crossings, so one pause makes two long ones.
_HARMFUL = 0.15**2  # Power of ripple, over that of breathing, that begins to cut inspirations up.
_BREATHING = 3.5**2  # Beyond this the quick movement is the breathing, and the slow one is drift.
_GROWN = 2.0**2  # A heartbeat does not double; in a pause it only remains.
_FADE = 1 / (2 * RATE_HZ)  # A sudden switch would be a lobe of its own.


@kernel
def _time_cycle(state: Record) -> None:
    """At a crossing of the smoothed flow, decide whether smoothing is needed."""
    cycle_s = state["half_s"] + state["last_half_s"]
    state["side"], state["half_s"], state["last_half_s"] = -state["side"], 0.0, state["half_s"]
    state["slow_cycles"] = state["slow_cycles"] + 1 if _SLOW_S < cycle_s < _PAUSE_S else 0
    if cycle_s < _QUICK_S and state["slow"] > state["ripple"]:
        state["wanted"] = 0.0
    elif state["slow_cycles"] >= _IN_A_ROW:
        least = _HARMFUL / 2 if state["wanted"] else _HARMFUL
        state["wanted"] = 1.0 if least < state["ripple"] / state["slow"] < _BREATHING else 0.0
        state["heartbeat"] = state["ripple"]


@kernel
def _smooth(flow: Floats, raw: Floats, once: Floats, state: Record) -> None:
    count, first, smooth = int(state["count"]), state["first"], state["smooth"]
    for i in range(len(flow)):
        value = flow[i]
        if not math.isfinite(value):
            continue
        first += (value - raw[count % _LONG]) / _LONG
        smooth += (first - once[count % _SHORT]) / _SHORT
        raw[count % _LONG], once[count % _SHORT] = value, first
        ripple = raw[(count - _DELAY) % _LONG] - smooth
        count += 1
        state["slow"] += (smooth * smooth - state["slow"]) * (1 / _MEMORY)
        state["ripple"] += (ripple * ripple - state["ripple"]) * (1 / _MEMORY)
        state["half_s"] += 1 / RATE_HZ
        if smooth * state["side"] < 0 and 4 * smooth * smooth > state["slow"]:
            _time_cycle(state)
        if state["ripple"] > _GROWN * state["heartbeat"]:
            state["wanted"] = 0.0
        state["share"] = min(1.0, max(0.0, state["share"] + (_FADE if state["wanted"] else -_FADE)))
        flow[i] = value + state["share"] * (smooth - value)
    state["count"], state["first"], state["smooth"] = count, first, smooth


class HeartbeatFilter:
    """Smooths 20 Hz of a belt's airflow while it has under ten breaths a minute and a strong ripple."""

    def __init__(self) -> None:
        self._raw, self._once = np.zeros(_LONG), np.zeros(_SHORT)
        self._state = record(
            count=0,
            first=0,  # The flow after one running mean,
            smooth=0,  # and after both.
            slow=0,  # Power of the smoothed flow,
            ripple=0,  # and of what smoothing takes away.
            heartbeat=0,  # That power when breathing was last seen to be slow.
            side=1,  # The sign of the smoothed flow when it was last clear of zero.
            half_s=0,  # Time since it changed sides,
            last_half_s=0,  # and on the side before.
            slow_cycles=0,
            wanted=0,
            share=0,  # How much of the output is smoothed.
        )

    def apply(self, flow: Floats) -> None:
        """Changes the samples in place."""
        _smooth(flow, self._raw, self._once, self._state)
