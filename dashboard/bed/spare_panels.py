"""The first plots of the next tab, built while nobody waits for them."""

from tornado.ioloop import IOLoop

from breathwatch.dashboard.bed.cards import FIRST_CARDS, Card
from breathwatch.dashboard.bed.panels.base import Panel

_AFTER_S = 5.0  # By then the tab that took the last ones has been drawn.
_APART_S = 0.2  # A panel takes some tens of milliseconds, and the beds need the GIL too.


class SparePanels:
    """One set for all the beds, since a panel knows no bed until it is updated. For the event loop only."""

    def __init__(self) -> None:
        self._panels: dict[Card, Panel] = {}
        self._timer = IOLoop.current().call_later(_AFTER_S, self._build)

    def take(self, card: Card) -> Panel:
        IOLoop.current().remove_timeout(self._timer)
        self._timer = IOLoop.current().call_later(_AFTER_S, self._build)
        return self._panels.pop(card, None) or card.panel()

    def _build(self) -> None:
        missing = [card for card in FIRST_CARDS if card not in self._panels]
        if missing:
            card = missing[0]
            panel = card.panel()
            self._panels[card] = panel
            panel.plot.references()  # Bokeh makes most of a model's defaults when they are first read.
            self._timer = IOLoop.current().call_later(_APART_S, self._build)
