"""Events as bands behind a plot's lines."""

from typing import Any

from breathwatch.dashboard.bed.panels.base import extra_range
from breathwatch.dashboard.bed.panels.curves import Table
from breathwatch.estimators.events import Event, EventKind
from breathwatch.monitor.bed.moment import Moment
from breathwatch.report import palette

_UNSHADED = (EventKind.DESATURATION, EventKind.PERIODIC_BREATHING, EventKind.CHEYNE_STOKES)
_LABELLED_SHARE = 0.11  # Of the plot's width: a narrower band has no room for its name.


def _shaded(event: Event, moment: Moment) -> bool:
    """A lost channel is shaded only if it left breathing unmeasured."""
    if event.kind in (EventKind.SIGNAL_LOSS, EventKind.GAP):
        middle_s = event.onset_s + event.duration_s / 2
        return bool(moment.night.history.measure("since_breath_s", middle_s, middle_s + 1).reasons.any())
    return event.kind not in _UNSHADED


class Shading:
    def __init__(self, plot: Any, name: str, *, labelled: bool = False) -> None:
        self._table = Table(name, "left", "right", "colour", "text")
        self._labelled = labelled
        source = self._table.source
        plot.vstrip(
            x0="left", x1="right", source=source, fill_color="colour", fill_alpha=0.17, line_color=None
        )
        if labelled:
            extra_range(plot, "labels")
            style = {"text_color": "colour", "text_font_size": "12px", "text_baseline": "top", "x_offset": 4}
            plot.text("left", 0.99, "text", source=source, y_range_name="labels", **style)

    def show(self, moment: Moment, window_s: float) -> None:
        start_s = moment.end_s - window_s
        events = [event for event in moment.night.events(start_s, moment.end_s) if _shaded(event, moment)]

        def label(event: Event) -> str:
            fits = event.onset_s >= start_s and event.duration_s > _LABELLED_SHARE * window_s
            if self._labelled and fits:
                return event.kind.words
            return ""

        self._table.show(
            left=[moment.night.clock_s + event.onset_s for event in events],
            right=[moment.night.clock_s + event.end_s for event in events],
            colour=[palette.EVENTS[event.kind] for event in events],
            text=[label(event) for event in events],
        )
