"""What gives cause for an alert right now."""

from breathwatch.estimators.events import EventKind
from breathwatch.monitor.alerts import AlertKind, Cause
from breathwatch.monitor.status import sentence
from breathwatch.monitor.view import View

_LOW_FOR_S = 5.0  # A shorter dip is more likely the probe's than the patient's.
_CURRENT_S = 15.0
_CONNECTING_S = 30.0  # The streams of a device appear one after another.


def causes(view: View, recording_fault: str | None) -> dict[Cause, str]:
    bed, limits = view.bed, view.bed.alerts.limits
    found: dict[Cause, str] = {}
    if (view.apnea_s() or 0.0) >= limits.long_apnea_s:
        found[AlertKind.LONG_APNEA, ""] = f"Apnea over {limits.long_apnea_s:g} s"
    if (view.reading("spo2").value or 100.0) < limits.low_spo2:
        recent = bed.history.measure("spo2", view.end_s - _CURRENT_S)
        if (recent.values[-round(_LOW_FOR_S / recent.step_s) :] < limits.low_spo2).all():
            found[AlertKind.LOW_SPO2, ""] = f"SpO2 under {limits.low_spo2:g}%"
    if limits.periodic_breathing and view.reading("periodic").value:
        found[AlertKind.PERIODIC_BREATHING, ""] = "Periodic breathing began"
    if recording_fault:
        found[AlertKind.RECORDING_FAILED, ""] = recording_fault
    if silent := [
        bed.channels[sensor.channel].label
        for sensor in bed.sensors
        if bed.time_s and bed.freshness.lost(sensor.channel)
    ]:
        found[AlertKind.STREAM_LOST, ""] = "Stream lost" + (
            "" if len(silent) == len(bed.sensors) else f": {', '.join(silent)}"
        )
    if bed.problem and bed.time_s > _CONNECTING_S:
        cause, _, _advice = bed.problem.partition(": ")
        found[AlertKind.SENSOR_LOST, ""] = sentence(cause) + " See Channels."
    for event in bed.ongoing:
        if event.kind is EventKind.SIGNAL_LOSS:
            found[AlertKind.SENSOR_LOST, event.detail] = event.detail
    return found
