"""One browser tab's page of a bed."""

import json
import time
from collections.abc import Mapping
from typing import Any

from bokeh.core.properties import Bool, Int, String
from bokeh.document import Document
from bokeh.events import Tap
from bokeh.model import DataModel
from bokeh.models import Column

from breathwatch.dashboard.bed.cards import FIRST_TAB, NIGHT, TABS, Card, cards_of
from breathwatch.dashboard.bed.channel_traces import COLUMNS, ROWS, channel_traces
from breathwatch.dashboard.bed.commands import LONGEST_NOTE, carry_out
from breathwatch.dashboard.bed.display import display_of, schedule_of
from breathwatch.dashboard.bed.lists import LISTINGS
from breathwatch.dashboard.bed.panels.base import Panel
from breathwatch.dashboard.bed.spare_panels import SparePanels
from breathwatch.dashboard.bed.tiles import TILES
from breathwatch.dashboard.templates import TEMPLATES
from breathwatch.dashboard.watched_beds import WatchedBeds
from breathwatch.files.tables import to_json
from breathwatch.files.xdf.night_file import LONGEST_STUDY
from breathwatch.monitor.bed.moment import Moment
from breathwatch.monitor.watch.watch import Watch
from breathwatch.report.palette import EVENT_KEY
from breathwatch.report.phrases import sentence
from breathwatch.runtime.errors import InputError
from breathwatch.stream.role import Role

_LOOK_MS = 40
_FASTEST_S = 0.25  # A fast replay must not make the browser draw more often than this.
_HEARTBEAT_S = 0.75  # The page greys itself when frames stop.


class Link(DataModel):
    """Carries the page's text to the browser, and the browser's answers back."""

    display = String("")
    """JSON of the entries that changed since the frame before."""
    frame = Int(0)
    drawn = Int(0)
    """The last frame that the browser has taken. The next waits for it, so a frozen tab gets no backlog."""
    hidden = Bool(False)
    """A hidden tab gets alerts but no plots."""
    tab = String(FIRST_TAB)
    command = String("")


class BedPage:
    def __init__(
        self, document: Document, watched_beds: WatchedBeds, position: int, spares: SparePanels
    ) -> None:
        self._spares = spares
        self._document = document
        self._watched_beds = watched_beds
        self._position = position
        self._player = watched_beds.players[position] if watched_beds.players else None
        self._schedule = watched_beds.schedules[position] if watched_beds.schedules else None
        self._bed = watched_beds.watches[position].bed
        self._cards = cards_of(self._bed)
        self._slots = {
            card.name: Column(sizing_mode="stretch_both", name=f"card_{card.name}")
            for card in (NIGHT, *self._cards)
        }
        self._panels: dict[str, Panel] = {}
        self._shown: dict[str, object] = {}
        self._commands_answered = 0
        self._answer = ""
        self._notes_sent = 0
        self._last_note_taken = False
        self._looking_s: float | None = None
        self._version = -1
        self._sent_at = 0.0
        self._link: Any = Link(name="link")
        self._link.on_change("command", self._obey)
        self._link.on_change("tab", lambda attr, old, new: self._hurry())
        self._dress(document)
        self._draw()
        with document.models.freeze():  # Else Bokeh walks all the models again for each root.
            for root in (*self._slots.values(), self._link):
                document.add_root(root)
        document.add_periodic_callback(self._tick, _LOOK_MS)

    def _dress(self, document: Document) -> None:
        has_own = any(card.tab == "custom" for card in self._cards)
        demo = self._player.state() if self._player else None
        document.title = f"{self._bed.name} · breathwatch"
        # The page reconnects by itself, and says when it is cut off.
        document.config.update(reconnect_session=False, notify_connection_status=False)
        document.template = TEMPLATES.get_template("bed.html")
        document.template_variables.update(
            bed=self._bed,
            cards=self._cards,
            tabs={tab: label for tab, label in TABS.items() if has_own or tab != "custom"},
            listings=LISTINGS,
            tiles={name: tile.colour for name, tile in TILES.items()},
            roles=list(Role),
            event_key=EVENT_KEY,
            longest_note=LONGEST_NOTE,
            longest_study=LONGEST_STUDY,
            trace_box=f"0 -1 {COLUMNS} {ROWS + 2}",
            has_schedule=self._schedule is not None,
            demo=demo,
            has_ward=len(self._watched_beds.watches) > 1,
        )

    @property
    def _moment(self) -> Moment:
        if self._looking_s is None:
            return Moment.now(self._bed)
        return Moment(self._bed, self._looking_s, live=False)

    def _hurry(self) -> None:
        self._sent_at = 0.0

    def _look_at(self, time_s: float | None) -> None:
        """With no time, or one that is still to come, the page is live again."""
        if time_s is not None and time_s < self._bed.night.time_s:
            self._looking_s = max(1.0, time_s)
        else:
            self._looking_s = None
        self._hurry()

    def _tapped(self, event: Any) -> None:
        if event.x is not None:
            self._look_at(event.x - self._moment.night.clock_s)

    def _obey(self, attr: str, old: str, new: str) -> None:
        watch = self._follow()
        try:
            self._answer = self._carry_out(json.loads(new), watch)
        except (InputError, ValueError, KeyError, TypeError) as error:
            self._answer = sentence(str(error))
        self._commands_answered += 1
        self._hurry()

    def _carry_out(self, command: Mapping[str, Any], watch: Watch) -> str:
        """Looking back concerns this page alone; all other commands are for everyone."""
        action = command["do"]
        if action == "look":
            if command["time_s"] is None:
                self._look_at(time_s=None)
            else:
                self._look_at(float(command["time_s"]))
            return ""
        if action == "step":
            self._look_at(self._moment.end_s + float(command["by_s"]))
            return ""
        if action == "note":
            self._notes_sent += 1
            self._last_note_taken = False
        answer = carry_out(command, self._moment, watch, self._player, self._schedule)
        if action == "note":
            self._last_note_taken = True
        return answer

    def _tick(self) -> None:
        waited_s = time.monotonic() - self._sent_at
        has_news = self._bed.version != self._version
        interval_s = _FASTEST_S if has_news else _HEARTBEAT_S
        if waited_s > interval_s and self._link.drawn == self._link.frame:
            self._document.hold("combine")
            try:
                self._draw()
            finally:
                self._document.unhold()

    def _follow(self) -> Watch:
        """A new night, or a demo's seek, puts another watch in the bed's place."""
        watch = self._watched_beds.watches[self._position]
        if watch.bed is not self._bed:
            self._bed = watch.bed
            self._looking_s = None
            self._panels = {}
        return watch

    def _draw(self) -> None:
        watch = self._follow()
        self._version = self._bed.version
        self._sent_at = time.monotonic()
        moment = self._moment
        tab = self._link.tab
        if not self._link.hidden:
            for card in (NIGHT, *(card for card in self._cards if card.tab == tab)):
                self._draw_card(card, moment)
        display = self._display(moment, watch, tab)
        changed = {key: value for key, value in display.items() if (key, value) not in self._shown.items()}
        self._shown |= changed
        self._link.update(display=to_json(changed), frame=self._link.frame + 1)

    def _draw_card(self, card: Card, moment: Moment) -> None:
        panel = self._panels.get(card.name) or self._spares.take(card)
        panel.update(moment)
        if card.name not in self._panels:
            if card is NIGHT:
                panel.plot.on_event(Tap, self._tapped)
            self._panels[card.name] = panel
            self._slots[card.name].children = [panel.plot]

    def _display(self, moment: Moment, watch: Watch, tab: str) -> dict[str, object]:
        display = display_of(moment, watch, tab, self._cards)
        # With its count, an answer that repeats the one before is still a change, and so is sent.
        display["answer"] = (self._commands_answered, self._answer)
        if self._player:
            display["demo"] = self._player.state()
        display["noted"] = (self._notes_sent, self._last_note_taken)
        if self._schedule:
            display["schedule"] = schedule_of(self._schedule)
        if tab == "channels" and not self._link.hidden:
            display["traces"] = channel_traces(watch)
        return display
