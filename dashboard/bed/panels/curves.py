"""Data sources that send the browser only what it lacks."""

from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource

from breathwatch.estimators.series import Floats, Series
from breathwatch.monitor.bed.moment import Moment


class Curve:
    """A line through the regular samples of a moving window. Its source is named for tests and tools."""

    def __init__(self, plot: Any, name: str, colour: str, **style: Any) -> None:
        self.name = name
        self.source = ColumnDataSource({"x": np.empty(0), "y": np.empty(0, np.float32)}, name=name)
        self._held = range(0)
        self._held_grid = 0.0
        plot.line("x", "y", source=self.source, line_color=colour, line_join="round", **style)

    def show_measure(self, moment: Moment, window_s: float, *, every: int = 1) -> Floats:
        series = moment.night.history.measure(self.name, moment.end_s - window_s, moment.end_s)
        return self._show(moment, series.first, series.step_s, series.values, every, window_s)

    def show_trace(self, moment: Moment, window_s: float, *, every: int = 1) -> Floats:
        trace = moment.night.history.trace(self.name, moment.end_s - window_s, moment.end_s)
        if trace is None:
            return np.empty(0)
        return self._show(moment, trace.first, 1 / trace.rate_hz, trace.samples, every, window_s)

    def _show(
        self, moment: Moment, first: int, step_s: float, values: Floats, every: int, window_s: float
    ) -> Floats:
        values = values[-first % every :: every]
        first = -(-first // every)
        step_s = step_s * every
        end = first + len(values)
        held = self._held
        grid = step_s + moment.night.clock_s  # Points that are held move if either of these changes.
        follows = grid == self._held_grid and held.start <= first < held.stop <= end
        self._held = range(first, end)
        self._held_grid = grid
        if follows and held.stop == end:
            return values
        start = held.stop if follows else first
        new: Any = {
            "x": moment.night.clock_s + np.arange(start, end) * step_s,
            "y": values[start - first :].astype(np.float32),
        }
        if follows:
            # BokehJS leaves stale points behind if the rollover ever shrinks, so it is the full window.
            self.source.stream(new, rollover=round(window_s / step_s) + 2)
        elif len(values) or len(held):
            self.source.data = new
        return values


class ProvisionalCurve:
    """A dotted line through values that may still change, with a ring at the newest."""

    def __init__(self, plot: Any, name: str, colour: str) -> None:
        self._line = Table(name, "x", "y")
        self._end = Table(f"{name}_end", "x", "y")
        plot.line("x", "y", source=self._line.source, line_color=colour, line_width=1.6, line_dash=[2, 2])
        # As an overlay, the ring is not cut off at the plot's edge.
        ring = {"size": 8, "line_color": colour, "line_width": 1.6, "fill_color": None, "level": "overlay"}
        plot.scatter("x", "y", source=self._end.source, **ring)

    def show(self, moment: Moment, series: Series | None) -> Floats:
        if series:
            x = moment.night.clock_s + series.time_s
            y = series.values
        else:
            x = np.empty(0)
            y = np.empty(0)
        self._line.show(x=x, y=y)
        self._end.show(x=x[-1:], y=y[-1:])
        return y


class Table:
    """A small source that is sent again whole, whenever it differs."""

    def __init__(self, name: str, *columns: str) -> None:
        self._shown: dict[str, Any] = {column: [] for column in columns}
        self.source = ColumnDataSource(dict(self._shown), name=name)

    def show(self, **columns: Any) -> None:
        if not all(_same(self._shown[name], column) for name, column in columns.items()):
            self._shown = columns
            self.source.data = dict(columns)

    def clear(self) -> None:
        self.show(**{name: [] for name in self._shown})


def _same(old: Any, new: Any) -> bool:
    if isinstance(new, np.ndarray):
        return isinstance(old, np.ndarray) and old.shape == new.shape and old.tobytes() == new.tobytes()
    return isinstance(old, list) and old == new
