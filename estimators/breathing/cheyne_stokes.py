"""Cheyne-Stokes episodes, and the loop gain of central cycles."""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from breathwatch.estimators.breathing.drops import Drop
from breathwatch.estimators.events import Event, EventKind

PATTERN = "pattern: effort is not known"
SHORTEST_CYCLE_S = 40.0
_LONGEST_CYCLE_S = 150.0
_EVENTS = 3
_HYPOPNEAS = 5  # Belts shrink in an obstructive hypopnea too, so a chain with no central apnea needs more.
_IRREGULARITY = 1.6  # Largest ratio of one cycle to the one before.
_DEEP = 0.4
_FEWEST_BREATHS = 4
_EARLY_S = 2.0  # The first breath begins before it has grown enough to end an apnea.
_FLANK = 0.75  # The first and last breath stay under this share of the largest.
# Where between two events the largest breaths lie. After an obstruction they come first.
_SUMMIT = (0.25, 0.75)


def loop_gain(duty_ratio: float) -> float:
    """Loop gain from DR, the share of a central cycle spent breathing: 2 pi / (2 pi DR - sin(2 pi DR)).

    After Sands et al. (2011).

    >>> round(loop_gain(0.5), 2), round(loop_gain(0.7), 2)
    (2.0, 1.17)
    """
    angle = 2 * math.pi * duty_ratio
    return 2 * math.pi / (angle - math.sin(angle))


def cycle_figures(before: Drop | None, event: Drop) -> dict[str, float]:
    """Cycle, duty ratio and loop gain, from one central apnea to the next."""
    if before is None or not before.kind is event.kind is EventKind.CENTRAL_APNEA:
        return {}
    cycle_s = event.onset_s - before.onset_s
    duty_ratio = (event.onset_s - before.end_s) / cycle_s
    if cycle_s > _LONGEST_CYCLE_S or duty_ratio < 0.2:
        return {}
    return {"cycle_s": cycle_s, "duty_ratio": duty_ratio, "loop_gain": loop_gain(duty_ratio)}


def _waxes_and_wanes(before: Drop, event: Drop) -> bool:
    def edge(drop: Drop, apnea_s: float) -> float:
        """A hypopnea's own breaths are the flanks, so those count from its middle."""
        if drop.kind.is_apnea:
            return apnea_s
        return (drop.onset_s + drop.end_s) / 2

    start_s = edge(before, before.end_s)
    end_s = edge(event, event.onset_s)
    onsets_s = event.lead_in["onset_s"]
    breaths = event.lead_in[(start_s - _EARLY_S <= onsets_s) & (onsets_s < end_s)]
    if len(breaths) < _FEWEST_BREATHS:
        return False
    volumes = breaths["tidal_volume"]
    largest = breaths[volumes >= 0.85 * volumes.max()]
    summit_s = median((largest["onset_s"] + largest["duration_s"] / 2).tolist())
    centred = _SUMMIT[0] <= (summit_s - start_s) / (end_s - start_s) <= _SUMMIT[1]
    return centred and bool(max(volumes[0], volumes[-1]) < _FLANK * volumes.max())


def _cycle_s(before: Drop, event: Drop) -> float:
    return (event.onset_s + event.end_s - before.onset_s - before.end_s) / 2


def may_belong(event: Drop) -> bool:
    """A central event. Without effort to go by, only an apnea or a deep hypopnea."""
    if event.central is None:
        return event.size < _DEEP
    return event.central


def continues(chain: Sequence[Drop], event: Drop) -> bool:
    """Whether an event is the next of a Cheyne-Stokes chain."""
    if not chain or not may_belong(event):
        return False
    cycle_s = _cycle_s(chain[-1], event)
    if len(chain) > 1 and not 1 / _IRREGULARITY < cycle_s / _cycle_s(*chain[-2:]) < _IRREGULARITY:
        return False
    return 0.8 * SHORTEST_CYCLE_S <= cycle_s <= _LONGEST_CYCLE_S and _waxes_and_wanes(chain[-1], event)


def episode(chain: Sequence[Drop]) -> list[Event]:
    """The episode that a chain makes: three or more central events, 40 s or more apart."""
    if len(chain) < _EVENTS:
        return []
    cycle_s = median(_cycle_s(*pair) for pair in pairwise(chain))
    if cycle_s < SHORTEST_CYCLE_S:
        return []
    central = [event for event in chain if event.central]
    has_central_apnea = any(event.kind.is_apnea for event in central)
    if central and not has_central_apnea and len(chain) < _HYPOPNEAS:
        return []
    detail = "" if central else PATTERN
    figures = {"cycles": len(chain), "cycle_s": cycle_s}
    onset_s = chain[0].onset_s
    return [Event(onset_s, chain[-1].end_s - onset_s, EventKind.CHEYNE_STOKES, detail, figures)]


def is_over(chain: Sequence[Drop], settled_s: float) -> bool:
    """Whether it is too late for any further event to join."""
    return bool(chain) and settled_s > chain[-1].end_s + 1.5 * _LONGEST_CYCLE_S
