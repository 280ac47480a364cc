"""The bicoherence map of the newest 10 s of EEG."""

from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, LinearColorMapper, PrintfTickFormatter
from bokeh.models.annotations.legends import ColorBar
from bokeh.palettes import Cividis256

from breathwatch.dashboard.bed.panels.base import Panel, new_plot
from breathwatch.monitor.bed.moment import Moment
from breathwatch.report import palette


class BicoherencePanel(Panel):
    def __init__(self) -> None:
        plot = new_plot(x_range=(0, 64), y_range=(0, 32))
        self.plot = plot
        plot.axis.formatter = PrintfTickFormatter(format="%d")
        self._source = ColumnDataSource({"image": [], "x": [], "width": [], "height": []}, name="bicoherence")
        colours = LinearColorMapper(palette=Cividis256, low=0, high=1, nan_color=palette.CARD)
        plot.image("image", "x", "x", "width", "height", source=self._source, color_mapper=colours)
        bar: Any = ColorBar(color_mapper=colours, width=10, padding=4, background_fill_color=palette.CARD)
        bar.major_label_text_color = palette.MUTED
        plot.add_layout(bar, "right")
        self._shown: object = None

    def update(self, moment: Moment) -> None:
        found = moment.night.history.detail("bicoherence") if moment.live else None
        if found is self._shown:
            return
        self._shown = found
        if found is None:
            self._source.data = {name: [] for name in self._source.data}
            return
        step_hz = float(found.frequency_hz[1] - found.frequency_hz[0])
        filled_rows = np.flatnonzero(np.isfinite(found.values).any(axis=1))
        values = found.values[: filled_rows[-1] + 1]
        height_hz = step_hz * values.shape[0]
        width_hz = step_hz * values.shape[1]
        corner_hz = float(found.frequency_hz[0]) - step_hz / 2
        self._source.data = {"image": [values], "x": [corner_hz], "width": [width_hz], "height": [height_hz]}
        self.plot.x_range.end = corner_hz + width_hz
        self.plot.y_range.end = corner_hz + height_hz
