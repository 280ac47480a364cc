"""The words and numbers of the bed page, as data. The browser puts them in as text, never as markup."""

from collections.abc import Sequence

from breathwatch.dashboard.cards import Card
from breathwatch.dashboard.channel_list import channel_rows
from breathwatch.dashboard.lists import LISTINGS
from breathwatch.dashboard.phrases import BADGES, apnea_now
from breathwatch.dashboard.tiles import TILES, tile, why_not
from breathwatch.estimators.events import EventKind
from breathwatch.monitor.status import pending_alerts, sentence, status_of
from breathwatch.monitor.view import View
from breathwatch.monitor.watch import Watch


def display_of(view: View, watch: Watch, tab: str, cards: Sequence[Card]) -> dict[str, object]:
    """Each entry is sent only when it has changed."""
    bed = view.bed
    episode = view.episode(EventKind.CHEYNE_STOKES) if view.reading("periodic").value else None
    return {
        "bed": bed.name,
        "badge": BADGES[bed.origin],
        "clock": view.clock(bed.time_s) if bed.time_s else "",
        "status": status_of(view)._asdict(),
        "episode": f"Cheyne-Stokes{' pattern' if episode.detail else ''}" if episode else "",
        "apnea": apnea_now(view.apnea_s()),
        "looking": None if view.live else view.clock(view.end_s),
        "alerts": pending_alerts(view),
        "limits": bed.alerts.limits,
        "tiles": {name: tile(view, name) for name in TILES},
        "reasons": {card.name: why_not(view, card.measure) for card in cards if card.tab == tab},
        "sensors": {
            name: bed.history.detail(f"{name}_sensor") if view.live else "" for name in ("eeg", "breathing")
        },
        **{f"list:{listing.name}": listing.rows(view) for listing in LISTINGS if listing.tab == tab},
        **(_channels(watch) if tab == "channels" else {}),
    }


def _channels(watch: Watch) -> dict[str, object]:
    bed, recorder = watch.bed, watch.recorder
    saving = (watch.fault or f"Recording to {recorder.path}.") if recorder else "This bed is not recorded."
    streams = [
        f"{s.name}: {s.samples_received:,} samples, {s.samples_in_gaps:,} in gaps, "
        f"{s.samples_dropped:,} not placed, {s.reconnects} reconnects"
        + ("." if s.connected else "; disconnected.")
        for s in watch.aligner.streams()
    ]
    lines = [*([sentence(bed.problem)] if bed.problem else []), saving, bed.activity, *streams]
    return {"channels": channel_rows(watch), "source": "\n".join(lines)}
