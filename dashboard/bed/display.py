"""The words and numbers of the bed page, as data. The browser puts them in as text, never as markup."""

from collections.abc import Sequence

from breathwatch.dashboard.bed.cards import PROVISIONAL_KEY, Card
from breathwatch.dashboard.bed.channel_list import channel_rows
from breathwatch.dashboard.bed.lists import LISTINGS
from breathwatch.dashboard.bed.montage import absent_parts
from breathwatch.dashboard.bed.stage_caption import stage_caption
from breathwatch.dashboard.bed.tiles import TILES, tile, why_not
from breathwatch.estimators.events import EventKind
from breathwatch.monitor.bed.message import pending_alerts
from breathwatch.monitor.bed.moment import Moment
from breathwatch.monitor.bed.status import Tone, status_of
from breathwatch.monitor.schedule.night_schedule import NightSchedule
from breathwatch.monitor.watch.watch import Watch
from breathwatch.night.event_details import episode_type
from breathwatch.report.phrases import BADGES, apnea_now, sentence

_LAG_S = 30.0  # An episode under way ends where ventilation does, some seconds before the present.
_TITLE_MARKS = {Tone.URGENT: "(!) ", Tone.UNKNOWN: "(?) "}


def display_of(moment: Moment, watch: Watch, tab: str, cards: Sequence[Card]) -> dict[str, object]:
    """Each entry is sent only when it has changed."""
    bed = moment.bed
    status = status_of(moment)
    clock = moment.night.clock(bed.night.time_s) if bed.night.time_s else ""
    looking = None
    looking_s = None
    if not moment.live:
        looking = moment.night.clock(moment.end_s)
        looking_s = moment.end_s
    display: dict[str, object] = {
        "bed": bed.name,
        "badge": BADGES[bed.night.origin],
        "clock": clock,
        "status": status._asdict(),
        "title": _title(Moment.now(bed)),
        "episode": _episode(moment),
        "apnea": apnea_now(moment.apnea_s()),
        "stages": stage_caption(bed.night, watch.stages),
        "looking": looking,
        "looking_s": looking_s,
        "alerts": pending_alerts(moment),
        "limits": bed.alerts.limits,
        "absent": _absent(moment, cards),
        "tiles": {name: tile(moment, name) for name in TILES},
        "reasons": {card.name: _why_empty(moment, card) for card in cards if card.tab == tab},
        "sensors": {name: _sensor_in_use(moment, name) for name in ("eeg", "breathing")},
    }
    for listing in LISTINGS:
        if listing.tab == tab:
            display[f"list:{listing.name}"] = listing.rows(moment)
    if tab == "channels":
        display |= _channels(watch)
    return display


def schedule_of(schedule: NightSchedule) -> dict[str, object]:
    """The bar with the night's controls."""
    watch = schedule.watch
    night = watch.bed.night
    ended = watch.bed.marks.ended
    study = f"Study {night.study}" if night.study else "No study ID"
    if ended:
        state = "ended"
    elif watch.recorder:
        state = "recording"
    else:
        state = "not recorded"
    dark_s = night.log.dark_since_s()
    if ended:
        news = schedule.news or "Writing the report…"
    else:
        news = _running_news(schedule, watch, dark_s)
    return {
        "study": f"{study}, {state}",
        "news": news,
        "ended": ended,
        "busy": schedule.busy,
        "paused": watch.bed.marks.paused,
        "dark": dark_s is not None,
    }


def _running_news(schedule: NightSchedule, watch: Watch, dark_s: float | None) -> str:
    lines = [schedule.news, watch.passed_over]
    if watch.resumed:
        lines.append("This night was continued after a restart; for another patient, end it.")
    if dark_s is not None:
        lines.append(f"Lights off since {watch.bed.night.clock(dark_s)[:5]}.")
    if schedule.roll_over is not None:
        lines.append(f"Rolls over at {schedule.roll_over:%H:%M}.")
    return " ".join(line for line in lines if line)


def _why_empty(moment: Moment, card: Card) -> str:
    return why_not(moment, card.measure) or card.why_empty(moment)


def _sensor_in_use(moment: Moment, name: str) -> object:
    """Only the present one is known."""
    if not moment.live:
        return ""
    return moment.night.history.detail(f"{name}_sensor")


def _absent(moment: Moment, cards: Sequence[Card]) -> dict[str, list[str]]:
    absent = absent_parts(moment.night, cards)
    if moment.live:
        return absent
    return absent | {"keys": [*absent["keys"], PROVISIONAL_KEY]}


def _episode(moment: Moment) -> str:
    """What type of periodic breathing is under way."""
    if not moment.reading("periodic").value:
        return ""
    cheyne_stokes = moment.episode(EventKind.CHEYNE_STOKES)
    if cheyne_stokes and cheyne_stokes.detail:
        return "Cheyne-Stokes pattern"
    if cheyne_stokes:
        return "Cheyne-Stokes"
    for event in moment.night.events(moment.end_s - _LAG_S, moment.end_s):
        if event.kind is EventKind.PERIODIC_BREATHING:
            found = episode_type(event)
            if found:
                return found.value.capitalize()
    return ""


def _title(now: Moment) -> str:
    status = status_of(now)
    mark = _TITLE_MARKS.get(status.tone, "")
    return f"{mark}{now.bed.name}: {status.text}"


def _channels(watch: Watch) -> dict[str, object]:
    bed = watch.bed
    lines = [_saving(watch), bed.activity]
    problem = bed.analyser.problem
    if problem:
        lines.insert(0, sentence(str(problem)))
    for stream in watch.aligner.streams():
        ending = "." if stream.connected else "; disconnected."
        lines.append(
            f"{stream.name}: {stream.samples_received:,} samples, {stream.samples_in_gaps:,} in gaps, "
            f"{stream.samples_dropped:,} not placed, {stream.reconnects} reconnects{ending}"
        )
    return {"channels": channel_rows(watch), "source": "\n".join(lines)}


def _saving(watch: Watch) -> str:
    recorder = watch.recorder
    if watch.bed.marks.ended:
        return "Nothing is being recorded."
    if not recorder:
        return "This bed is not recorded."
    return str(watch.recording_fault or f"Recording to {recorder.path}.")
