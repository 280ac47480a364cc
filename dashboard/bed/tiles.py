"""The large numbers of the bed page."""

from breathwatch.estimators.breathing.ventilation import LAG_S
from breathwatch.estimators.series import Reason, State
from breathwatch.monitor.bed.bed import Bed
from breathwatch.monitor.bed.moment import Moment
from breathwatch.monitor.bed.status import cycle_s, may_be_periodic
from breathwatch.report import palette
from breathwatch.report.phrases import NO_VALUE, sentence

TILES = {
    "ventilation": palette.BREATHING,
    "rate_per_min": palette.BREATHING,
    "spo2": palette.SPO2,
    "heart_rate": palette.PRESSURE,
    "hfd": palette.FD,
    "pb_cycle_s": palette.BREATHING,
    "msc_hfd": palette.COHERENCE,
}


def why_not(moment: Moment, name: str) -> str:
    """Why a measure has no value; nothing if it has one."""
    reading = moment.reading(name)
    if reading.state is State.WARMING_UP and moment.live:
        left_s = _warm_up_left_s(moment.bed, name)
        if left_s > 0:
            return f"Warming up, {left_s // 60}:{left_s % 60:02} left."
        return "Warming up."
    if not reading.reason:
        return ""
    return sentence(reading.reason)


def _warm_up_left_s(bed: Bed, name: str) -> int:
    needed_s = bed.night.measures[name].warm_up_s
    recent = bed.night.history.measure(name, bed.night.time_s - needed_s - 30)
    other = (recent.reasons != Reason.WARMING_UP).nonzero()[0]
    began_s = recent.time_s[other[-1]] if len(other) else recent.first * recent.step_s
    return round(needed_s - (bed.night.time_s - began_s))


def tile(moment: Moment, name: str) -> dict[str, str]:
    measure = moment.night.measures[name]
    reading = moment.reading(name)
    note = why_not(moment, name)
    value = reading.value
    state = reading.state
    if name in ("pb_cycle_s", "msc_hfd") and moment.reading("periodic").value == 0:
        # Steady breathing has a spectral peak too, but it is no cycle and says nothing of coupling.
        value = None
        state = State.UNAVAILABLE
        note = note or ("Too early to tell." if may_be_periodic(moment) else "Breathing is not periodic.")
    elif name == "pb_cycle_s" and state in (State.OK, State.WARMING_UP) and (value := cycle_s(moment)):
        state = State.OK
        note = ""
    elif name == "ventilation" and value is not None and (provisional := moment.provisional_ventilation()):
        note = f"Provisional. Final, {LAG_S:.0f} s earlier: {value:.{measure.decimals}f}"
        value = float(provisional.values[-1])
    calibrated = moment.reading("calibrated").value if measure.relative_unit else None
    return {
        "value": NO_VALUE if value is None else f"{value:.{measure.decimals}f}",
        "unit": measure.unit_for(calibrated),
        "state": state,
        "note": note or measure.meaning,
        "aside": _aside(moment, name, in_litres=bool(calibrated)) if value is not None else "",
    }


def _aside(moment: Moment, name: str, *, in_litres: bool) -> str:
    other, style = {
        "ventilation": ("tidal_volume", "last breath {:.2f} L" if in_litres else "last breath {:.2f}"),
        "rate_per_min": ("since_breath_s", "last {:.0f} s ago"),
        "pb_cycle_s": ("periodic_depth", "depth {:.2f}"),
        "hfd": ("alpha_hz", "alpha {:.1f} Hz"),
        "msc_hfd": ("msc_threshold", "chance {:.2f}"),
    }.get(name, ("", ""))
    value = moment.reading(other).value if other else None
    aside = "" if value is None else style.format(value)
    if name == "pb_cycle_s" and (strength := moment.reading("periodic_strength").value):
        aside += f", strength {strength:.2f}"
    return aside
