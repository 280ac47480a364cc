"""The large numbers of the bed page. To add one, give its measure a line in `TILES`."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from breathwatch.estimators.breathing.ventilation import LAG_S
from breathwatch.estimators.series import Reason, State
from breathwatch.monitor.bed.bed import Bed
from breathwatch.monitor.bed.moment import Moment
from breathwatch.monitor.bed.status import cycle_s, may_be_periodic
from breathwatch.report import palette
from breathwatch.report.phrases import sentence, shown


@dataclass(frozen=True, kw_only=True)
class Face:
    """What a tile shows at one moment."""

    value: float | None
    state: State
    note: str
    """Under the number. Without one, the tile says what the measure means."""
    aside: str
    in_litres: bool


@dataclass(frozen=True, kw_only=True)
class Tile:
    """Its title, unit, decimals and meaning are those of its measure in the catalogue."""

    colour: str
    aside: tuple[str, str] | None = None
    """A second measure, in small type beside the title, and its format."""
    amend: Callable[[Moment, Face], Face] | None = None
    """For a tile that does not simply show its measure's reading."""


def _amend_ventilation(moment: Moment, face: Face) -> Face:
    """The provisional value leads, since the final one lags."""
    if face.value is None:
        return face
    if face.aside and face.in_litres:
        face = replace(face, aside=f"{face.aside} L")
    provisional = moment.provisional_ventilation()
    if not provisional:
        return face
    decimals = moment.night.measures["ventilation"].decimals
    note = f"Provisional. Final, {LAG_S:.0f} s earlier: {face.value:.{decimals}f}"
    return replace(face, value=float(provisional.values[-1]), note=note)


def _amend_cycle(moment: Moment, face: Face) -> Face:
    if _is_steady(moment):
        return _withheld(moment, face)
    if face.state in (State.OK, State.WARMING_UP):
        face = replace(face, value=cycle_s(moment))
        if face.value:
            face = replace(face, state=State.OK, note="")
    strength = moment.reading("periodic_strength").value
    if strength:
        face = replace(face, aside=f"{face.aside}, strength {strength:.2f}")
    return face


def _amend_coherence(moment: Moment, face: Face) -> Face:
    if _is_steady(moment):
        return _withheld(moment, face)
    return face


def _is_steady(moment: Moment) -> bool:
    return moment.reading("periodic").value == 0


def _withheld(moment: Moment, face: Face) -> Face:
    """Steady breathing has a spectral peak too, but it is no cycle and says nothing of coupling."""
    if face.note:
        note = face.note
    elif may_be_periodic(moment):
        note = "Too early to tell."
    else:
        note = "Breathing is not periodic."
    return replace(face, value=None, state=State.UNAVAILABLE, note=note)


TILES = {
    "ventilation": Tile(
        colour=palette.BREATHING, aside=("tidal_volume", "last breath {:.2f}"), amend=_amend_ventilation
    ),
    "rate_per_min": Tile(colour=palette.BREATHING, aside=("since_breath_s", "last {:.0f} s ago")),
    "spo2": Tile(colour=palette.SPO2),
    "heart_rate": Tile(colour=palette.PRESSURE),
    "hfd": Tile(colour=palette.FD, aside=("alpha_hz", "alpha {:.1f} Hz")),
    "pb_cycle_s": Tile(
        colour=palette.BREATHING, aside=("periodic_depth", "depth {:.2f}"), amend=_amend_cycle
    ),
    "msc_hfd": Tile(
        colour=palette.COHERENCE, aside=("msc_threshold", "chance {:.2f}"), amend=_amend_coherence
    ),
}
"""By the name of the measure, from left to right. A tile is hidden on a bed that lacks its sensors."""


def tile(moment: Moment, name: str) -> dict[str, str]:
    """The texts of one tile, as the browser gets them."""
    measure = moment.night.measures[name]
    reading = moment.reading(name)
    calibrated = None
    if measure.relative_unit:
        calibrated = moment.reading("calibrated").value
    face = Face(
        value=reading.value,
        state=reading.state,
        note=why_not(moment, name),
        aside=_aside(moment, TILES[name]),
        in_litres=bool(calibrated),
    )
    amend = TILES[name].amend
    if amend:
        face = amend(moment, face)
    if face.value is None:
        face = replace(face, aside="")
    return {
        "value": shown(face.value, f"{{:.{measure.decimals}f}}"),
        "unit": measure.unit_for(calibrated),
        "state": face.state,
        "note": face.note or measure.meaning,
        "aside": face.aside,
    }


def _aside(moment: Moment, of: Tile) -> str:
    if not of.aside:
        return ""
    name, style = of.aside
    value = moment.reading(name).value
    if value is None:
        return ""
    return style.format(value)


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
    not_warming = (recent.reasons != Reason.WARMING_UP).nonzero()[0]
    if len(not_warming):
        began_s: float = recent.time_s[not_warming[-1]]
    else:
        began_s = recent.first * recent.step_s
    return round(needed_s - (bed.night.time_s - began_s))
