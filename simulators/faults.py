"""The ways in which real devices misbehave, by the names that `replay --fault` takes."""

from dataclasses import dataclass
from enum import StrEnum

from breathwatch.runtime.errors import InputError


class Fault(StrEnum):
    # Lasting
    NO_DESCRIPTION = "no-description"
    SHORT_DESCRIPTION = "short-description"
    NO_RATE = "no-rate"
    WRONG_RATE = "wrong-rate"
    DRIFT = "drift"
    INTEGERS = "integers"
    BUNCHED = "bunched"
    UNIX_TIME = "unix-time"
    # Recurring
    GAP = "gap"
    JUMP = "jump"
    SILENCE = "silence"
    STALL = "stall"
    RESTART = "restart"
    NAN = "nan"
    RAILED = "railed"
    FLAT = "flat"


class Layout(StrEnum):
    BY_RATE = "by-rate"
    WIDE = "wide"


LASTS_S = {
    Fault.GAP: 5.0,
    Fault.JUMP: 0.0,
    Fault.SILENCE: 20.0,
    Fault.STALL: 10.0,
    Fault.RESTART: 3.0,
    Fault.NAN: 5.0,
    Fault.RAILED: 20.0,
    Fault.FLAT: 20.0,
}
"""How much signal each recurring fault takes."""


@dataclass(frozen=True, kw_only=True)
class Device:
    """How a replay imitates a device: it promises no exact stamps, and has these faults."""

    faults: tuple[Fault, ...] = ()
    layout: Layout = Layout.BY_RATE
    every_s: float = 60.0
    """The recurring faults take turns, one this often."""

    def __post_init__(self) -> None:
        longest_s = max(LASTS_S.values())
        if not self.every_s > longest_s:
            raise InputError(f"faults cannot come every {self.every_s:g} s: give over {longest_s:g} s")

    def turn(self, number: int) -> Fault | None:
        """The recurring fault that begins after `number` periods."""
        recurring = [fault for fault in self.faults if fault in LASTS_S]
        if recurring and number > 0:
            return recurring[(number - 1) % len(recurring)]
        return None
