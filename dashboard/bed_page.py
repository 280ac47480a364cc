"""One browser tab's view of a bed."""

import time
from typing import Any

from bokeh.core.properties import Int, String
from bokeh.document import Document
from bokeh.model import DataModel
from bokeh.models import Column

from breathwatch.dashboard.cards import TABS, cards_of
from breathwatch.dashboard.display import display_of
from breathwatch.dashboard.lists import LISTINGS
from breathwatch.dashboard.pages import TEMPLATES
from breathwatch.dashboard.panels.base import Panel, View
from breathwatch.dashboard.tiles import TILES
from breathwatch.files.tables import to_json
from breathwatch.monitor.watch import Watch

_LOOK_MS = 50
_FASTEST_S = 0.2  # A fast replay must not make the browser draw more often than this.
_HEARTBEAT_S = 0.5  # The page greys itself when frames stop.


class Link(DataModel):
    """Carries the page's text to the browser, and the browser's answers back."""

    display = String("")
    """JSON of the entries that changed since the frame before."""
    tab = String(next(iter(TABS)))
    frame = Int(0)
    drawn = Int(0)
    """The last frame that the browser has drawn. The next waits for it, so a hidden tab gets no backlog."""


class BedPage:
    def __init__(self, document: Document, watch: Watch) -> None:
        self._document, self._watch, self._bed = document, watch, (bed := watch.bed)
        self._cards = cards_of(bed)
        self._link: Any = Link(name="link")
        self._slots = {
            card.name: Column(sizing_mode="stretch_both", name=f"card_{card.name}") for card in self._cards
        }
        self._panels: dict[str, Panel] = {}
        self._shown: dict[str, object] = {}
        self._version, self._sent_at = -1, 0.0
        tabs = {tab: label for tab, label in TABS.items() if any(card.tab == tab for card in self._cards)}
        document.title = f"{bed.name} · breathwatch"
        document.template = TEMPLATES.get_template("bed.html")
        document.template_variables.update(
            cards=self._cards, tabs=tabs, listings=LISTINGS, tiles=TILES, measures=bed.measures
        )
        self._draw()
        for root in (*self._slots.values(), self._link):
            document.add_root(root)
        document.add_periodic_callback(self._tick, _LOOK_MS)

    def _tick(self) -> None:
        waited_s = time.monotonic() - self._sent_at
        due = waited_s > (_FASTEST_S if self._bed.version != self._version else _HEARTBEAT_S)
        if due and self._link.drawn == self._link.frame:
            self._document.hold("combine")
            try:
                self._draw()
            finally:
                self._document.unhold()

    def _draw(self) -> None:
        self._version, self._sent_at = self._bed.version, time.monotonic()
        view = View(self._bed, self._bed.time_s, live=True)
        for card in self._cards:
            if card.tab == self._link.tab:
                panel = self._panels.get(card.name) or card.panel()
                panel.update(view)
                if card.name not in self._panels:
                    self._panels[card.name], self._slots[card.name].children = panel, [panel.plot]
        display = display_of(view, self._link.tab, self._cards) | {"fault": self._watch.fault}
        changed = {key: value for key, value in display.items() if self._shown.get(key) != value}
        self._shown |= changed
        self._link.update(display=to_json(changed), frame=self._link.frame + 1)
