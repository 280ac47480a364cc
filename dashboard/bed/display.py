"""The words and numbers of the bed page, as data. The browser puts them in as text, never as markup."""

from collections.abc import Sequence

from breathwatch.dashboard.bed.cards import PROVISIONAL_KEY, Card
from breathwatch.dashboard.bed.channel_list import channel_rows
from breathwatch.dashboard.bed.lists import LISTINGS
from breathwatch.dashboard.bed.montage import absent_parts
from breathwatch.dashboard.bed.stage_caption import stage_caption
from breathwatch.dashboard.bed.tiles import TILES, tile, why_not
from breathwatch.estimators.events import EventKind
from breathwatch.monitor.bed.moment import Moment
from breathwatch.monitor.bed.status import Tone, pending_alerts, status_of
from breathwatch.monitor.schedule.night_schedule import NightSchedule
from breathwatch.monitor.watch.watch import Watch
from breathwatch.report.phrases import BADGES, apnea_now, sentence

_LAG_S = 30.0  # An episode under way ends where ventilation does, some seconds before the present.


def display_of(moment: Moment, watch: Watch, tab: str, cards: Sequence[Card]) -> dict[str, object]:
    """Each entry is sent only when it has changed."""
    bed = moment.bed
    status = status_of(moment)
    return {
        "bed": bed.name,
        "badge": BADGES[bed.night.origin],
        "clock": moment.night.clock(bed.night.time_s) if bed.night.time_s else "",
        "status": status._asdict(),
        "title": _title(Moment.now(bed)),
        "episode": _episode(moment),
        "apnea": apnea_now(moment.apnea_s()),
        "stages": stage_caption(bed.night, watch.stages),
        "looking": None if moment.live else moment.night.clock(moment.end_s),
        "looking_s": None if moment.live else moment.end_s,
        "alerts": pending_alerts(moment),
        "limits": bed.alerts.limits,
        "absent": _absent(moment, cards),
        "tiles": {name: tile(moment, name) for name in TILES},
        "reasons": {
            card.name: why_not(moment, card.measure) or card.why_empty(moment)
            for card in cards
            if card.tab == tab
        },
        "sensors": {
            name: bed.night.history.detail(f"{name}_sensor") if moment.live else ""
            for name in ("eeg", "breathing")
        },
        **{f"list:{listing.name}": listing.rows(moment) for listing in LISTINGS if listing.tab == tab},
        **(_channels(watch) if tab == "channels" else {}),
    }


def schedule_of(schedule: NightSchedule) -> dict[str, object]:
    """The bar with the night's controls."""
    watch = schedule.watch
    night = watch.bed.night
    ended = watch.bed.ended
    study = f"Study {night.study}" if night.study else "No study ID"
    if ended:
        state = "ended"
    elif watch.recorder:
        state = "recording"
    else:
        state = "not recorded"
    dark_s = night.log.dark_since_s()
    lines = [schedule.news or "Writing the report…" * ended]
    if not ended:
        lines += [
            watch.passed_over,
            "This night was continued after a restart; for another patient, end it." * watch.resumed,
            "" if dark_s is None else f"Lights off since {night.clock(dark_s)[:5]}.",
            "" if schedule.roll_over is None else f"Rolls over at {schedule.roll_over:%H:%M}.",
        ]
    return {
        "study": f"{study}, {state}",
        "news": " ".join(filter(None, lines)),
        "ended": ended,
        "busy": schedule.busy,
        "paused": watch.bed.paused,
        "dark": dark_s is not None,
    }


def _absent(moment: Moment, cards: Sequence[Card]) -> dict[str, list[str]]:
    absent = absent_parts(moment.night, cards)
    if moment.live:
        return absent
    return absent | {"keys": [*absent["keys"], PROVISIONAL_KEY]}


def _episode(moment: Moment) -> str:
    """What kind of periodic breathing is under way."""
    if not moment.reading("periodic").value:
        return ""
    chain = moment.episode(EventKind.CHEYNE_STOKES)
    if chain:
        return f"Cheyne-Stokes{' pattern' if chain.detail else ''}"
    episodes = (
        e
        for e in moment.night.events(moment.end_s - _LAG_S, moment.end_s)
        if e.kind is EventKind.PERIODIC_BREATHING
    )
    return next((e.detail.capitalize() for e in episodes if e.detail.endswith("events")), "")


def _title(now: Moment) -> str:
    status = status_of(now)
    mark = {Tone.URGENT: "(!) ", Tone.UNKNOWN: "(?) "}.get(status.tone, "")
    return f"{mark}{now.bed.name}: {status.text}"


def _channels(watch: Watch) -> dict[str, object]:
    bed = watch.bed
    recorder = watch.recorder
    saving = (watch.fault or f"Recording to {recorder.path}.") if recorder else "This bed is not recorded."
    saving = "Nothing is being recorded." if bed.ended else saving
    streams = [
        f"{s.name}: {s.samples_received:,} samples, {s.samples_in_gaps:,} in gaps, "
        f"{s.samples_dropped:,} not placed, {s.reconnects} reconnects"
        + ("." if s.connected else "; disconnected.")
        for s in watch.aligner.streams()
    ]
    lines = [
        *([sentence(str(bed.analyser.problem))] if bed.analyser.problem else []),
        saving,
        bed.activity,
        *streams,
    ]
    return {"channels": channel_rows(watch), "source": "\n".join(lines)}
