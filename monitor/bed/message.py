"""A bed as a message, for `/api/beds`, MQTT and the pages."""

from typing import Any

from breathwatch.files.tables import plain
from breathwatch.monitor.bed.bed import Bed
from breathwatch.monitor.bed.moment import Moment
from breathwatch.monitor.bed.status import status_of
from breathwatch.night.log import Alert


def _alert_text(moment: Moment, alert: Alert) -> str:
    text = f"{moment.night.clock(alert.time_s)[:5]} {alert.text}"
    if alert.ended_s is not None:
        text += " (over)"
    behind = moment.bed.alerts.count_behind(alert)
    if behind:
        text += f" (+{behind} more)"
    return text


def pending_alerts(moment: Moment) -> list[dict[str, object]]:
    return [
        {
            "id": alert.id,
            "text": _alert_text(moment, alert),
            "level": alert.kind.level,
            "acknowledged": alert.acknowledged_s is not None,
        }
        for alert in moment.bed.alerts.pending()
    ]


def bed_state(bed: Bed) -> dict[str, Any]:
    """The bed as `/api/beds` and MQTT give it, in plain JSON types."""
    moment = Moment.now(bed)
    status = status_of(moment)
    measures = {}
    for name in bed.night.measures:
        reading = bed.readings.measure(name)
        measures[name] = {"value": plain(reading.value), "state": reading.state, "reason": reading.reason}
    return {
        "bed": bed.name,
        "time_s": plain(bed.night.time_s),
        "apnea_s": plain(moment.apnea_s()),
        "behind_s": round(bed.freshness.behind_s, 1),
        "origin": bed.night.origin,
        "status": status.text,
        "tone": status.tone,
        "alerts": pending_alerts(moment),
        "measures": measures,
    }
