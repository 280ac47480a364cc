"""Numbers, durations, events and log entries in words, for the pages and the report."""

from collections.abc import Mapping
from typing import Any

from breathwatch.estimators.events import Event, EventKind, Grade
from breathwatch.night.edits.counting_remarks import counted
from breathwatch.night.log import Alert
from breathwatch.night.night import Night
from breathwatch.stream.channels import Origin

NO_VALUE = "–"
BADGES = {Origin.DEVICE: "", Origin.REPLAYED: "Replayed recording", Origin.SIMULATED: "Simulated patient"}
_FIGURES = {
    "cycle_s": "cycle {:.0f} s",
    "modulation_depth": "depth {:.2f}",
    "strength": "strength {:.2f}",
    "drop": "down {:.0%}",
    "loop_gain": "loop gain {:.2f}",
    "desaturation": "SpO2 −{:.0f}%",
}
# A range is shown if it is as wide as both.
_WIDE_PER_HOUR = 2.0
_WIDE_SHARE = 0.25  # Of the index.
FLAGS = {"arousal": "with an arousal", "in_wake": "in wake"}


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:].rstrip(".") + "."


def shown(value: object, style: str) -> str:
    if value is None:
        return NO_VALUE
    return style.format(value)


def with_aside(text: str, aside: str) -> str:
    """The aside follows in brackets, if there is one."""
    if aside:
        return f"{text} ({aside})"
    return text


def headed(heading: list[str], rows: list[list[str]]) -> list[list[str]]:
    """A table with no rows has no heading either."""
    if not rows:
        return []
    return [heading, *rows]


def badge_if_simulated(origin: Origin) -> str:
    """Of a stored night, only a simulation is marked."""
    if origin == Origin.SIMULATED:
        return BADGES[origin]
    return ""


def doubt(summary: Mapping[str, Any], key: str) -> str:
    """The range of an index of events, if that is wide enough to matter."""
    low = summary.get(f"{key}_low")
    high = summary.get(f"{key}_high")
    if low is None or high is None or high - low < max(_WIDE_PER_HOUR, _WIDE_SHARE * (summary[key] or 0)):
        return ""
    return f"may be {low:.1f} to {high:.1f}"


def with_doubt(summary: Mapping[str, Any], key: str, style: str) -> str:
    return with_aside(shown(summary[key], style), doubt(summary, key))


def lacked(holes: int, duration_s: float) -> str:
    """What a channel lost, if anything."""
    if not duration_s:
        return ""
    amount = f"{duration_s:.2g} s" if duration_s < 10 else duration(duration_s)
    return f"{amount} lost in {counted(holes, 'hole')}"


def _describe(event: Event) -> str:
    parts = []
    if event.detail:
        parts.append(event.detail)
    if event.grade is Grade.PROBABLE:
        parts.append("probable")
    parts += [style.format(event.figures[name]) for name, style in _FIGURES.items() if name in event.figures]
    parts += [words for name, words in FLAGS.items() if event.figures.get(name)]
    return ", ".join(parts)


def duration(seconds: float) -> str:
    minutes = round(seconds / 60)
    if seconds < 120:
        return f"{seconds:.0f} s"
    if minutes < 60:
        return f"{minutes} min"
    return f"{minutes // 60} h {minutes % 60:02} min"


def apnea_now(apnea_s: float | None) -> str:
    if not apnea_s:
        return ""
    return f"Apnea now, {apnea_s:.0f} s"


def event_cells(night: Night, event: Event) -> list[str]:
    return [night.clock(event.onset_s), event.kind.words, duration(event.duration_s), _describe(event)]


def _alert_text(night: Night, alert: Alert) -> str:
    if alert.acknowledged_s is None:
        return alert.text
    return f"{alert.text} (acknowledged {night.clock(alert.acknowledged_s)})"


def log_entries(night: Night) -> list[tuple[float, str, str]]:
    """Notes, alerts and notices by time."""
    alerts = [(alert.time_s, "Alert", _alert_text(night, alert)) for alert in night.log.alerts()]
    notes = [(note.time_s, "Note", note.text) for note in night.log.notes()]
    markers = [
        (marker.onset_s, "Marker", marker.text)
        for marker in night.scoring.others
        if marker.text not in tuple(EventKind)
    ]
    notices = [(notice.time_s, "Notice", notice.text) for notice in night.history.notices()]
    return sorted([*alerts, *notes, *markers, *notices])


def is_listed(event: Event) -> bool:
    return event.kind is not EventKind.DESATURATION
