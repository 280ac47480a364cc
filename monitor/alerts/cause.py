"""Why an alert is raised."""

from dataclasses import KW_ONLY, dataclass, field

from breathwatch.night.log import AlertKind
from breathwatch.runtime.supervisor import Health


@dataclass(frozen=True)
class Cause:
    """Two with the same kind and subject are one cause, whatever their words."""

    kind: AlertKind
    text: str = field(compare=False)
    """What the alert says."""
    _: KW_ONLY
    subject: str = ""
    """What tells two of a kind apart, such as the channel."""
    headline: str = field(default="", compare=False)
    """What the bed's headline says, if that is less than the text."""
    since_s: float | None = field(default=None, compare=False)
    """When it began, if that was before it was noticed."""


def causes_of(*healths: Health) -> list[Cause]:
    """An alert keeps its first text, so a fault that gets worse is a new cause."""
    faults = [health.fault for health in healths]
    return [Cause(AlertKind.MONITOR_FAILED, fault, subject=fault) for fault in faults if fault]
