"""What gives cause for an alert right now."""

from breathwatch.estimators.events import EventKind
from breathwatch.monitor.alerts import Cause
from breathwatch.monitor.moment import Moment
from breathwatch.monitor.status import sentence
from breathwatch.night.log import AlertKind

_LOW_FOR_S = 5.0  # A shorter dip is more likely the probe's than the patient's.
_CURRENT_S = 15.0
_CONNECTING_S = 30.0  # The streams of a device appear one after another.


def causes(moment: Moment, recording_fault: str | None) -> dict[Cause, str]:
    bed, limits = moment.bed, moment.bed.alerts.limits
    found: dict[Cause, str] = {}
    if (moment.apnea_s() or 0.0) >= limits.long_apnea_s:
        found[AlertKind.LONG_APNEA, ""] = f"Apnea over {limits.long_apnea_s:g} s"
    if (moment.reading("spo2").value or 100.0) < limits.low_spo2:
        recent = bed.night.history.measure("spo2", moment.end_s - _CURRENT_S)
        if (recent.values[-round(_LOW_FOR_S / recent.step_s) :] < limits.low_spo2).all():
            found[AlertKind.LOW_SPO2, ""] = f"SpO2 under {limits.low_spo2:g}%"
    if limits.periodic_breathing and moment.reading("periodic").value:
        found[AlertKind.PERIODIC_BREATHING, ""] = "Periodic breathing began"
    if recording_fault:
        found[AlertKind.RECORDING_FAILED, ""] = recording_fault
    if silent := [
        bed.night.channels[sensor.channel].label
        for sensor in bed.night.sensors
        if bed.night.time_s and bed.freshness.lost(sensor.channel)
    ]:
        found[AlertKind.STREAM_LOST, ""] = "Stream lost" + (
            "" if len(silent) == len(bed.night.sensors) else f": {', '.join(silent)}"
        )
    if bed.analyser.problem and bed.night.time_s > _CONNECTING_S:
        cause, _, _advice = bed.analyser.problem.partition(": ")
        found[AlertKind.SENSOR_LOST, ""] = sentence(cause) + " See Channels."
    for event in bed.night.ongoing:
        if event.kind is EventKind.SIGNAL_LOSS:
            found[AlertKind.SENSOR_LOST, event.detail] = event.detail
    return found
