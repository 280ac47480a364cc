"""The spectra of ventilation and FD, and their coherence, with the breathing cycle marked."""

from typing import Any

import numpy as np
from bokeh.models import CustomJSTickFormatter, FixedTicker

from breathwatch.dashboard.bed.panels.base import Panel, new_plot
from breathwatch.dashboard.bed.panels.curves import Table
from breathwatch.estimators.coupling.spectra import Spectra
from breathwatch.estimators.series import Floats
from breathwatch.monitor.bed.moment import Moment
from breathwatch.report import palette
from breathwatch.report.cycle_axis import BAND_HZ, TICK_CYCLES_S, on_axis

_TOO_LITTLE = "Too little unbroken signal for a spectrum."


def _with_coherence(moment: Moment) -> Spectra | None:
    spectra = moment.spectra
    if spectra and spectra.peak_msc_hfd is not None:
        return spectra
    return None


def why_no_spectra(moment: Moment) -> str:
    if moment.spectra:
        return ""
    return _TOO_LITTLE


def why_no_coherence(moment: Moment) -> str:
    if _with_coherence(moment):
        return ""
    return _TOO_LITTLE


def _cycle_plot() -> Any:
    plot = new_plot(x_range=BAND_HZ, y_range=(0, 1.3))
    plot.min_border_right = 14
    plot.xaxis.ticker = FixedTicker(ticks=[1 / cycle_s for cycle_s in TICK_CYCLES_S])
    plot.xaxis.formatter = CustomJSTickFormatter(code="return `${Math.round(1 / tick)} s`")
    plot.yaxis.ticker = FixedTicker(ticks=[0, 0.5, 1])
    return plot


class _Peak:
    """A line at the breathing cycle, with a dot and a label."""

    def __init__(self, plot: Any, name: str, colour: str) -> None:
        self.table = Table(name, "x", "y", "text")
        source = self.table.source
        plot.vspan(x="x", source=source, line_color=palette.MUTED, line_dash="dotted")
        plot.scatter("x", "y", source=source, size=8, color=colour)
        style = {"text_color": colour, "text_font_size": "13px", "text_font_style": "bold"}
        plot.text("x", "y", "text", source=source, x_offset=10, y_offset=-7, text_baseline="middle", **style)


def _or_nothing(curve: Floats | None, spectra: Spectra) -> Floats:
    if curve is None:
        return np.full(len(spectra.frequency_hz), np.nan)
    return curve


class SpectraPanel(Panel):
    """Each spectrum as a share of its own highest point."""

    def __init__(self) -> None:
        plot = _cycle_plot()
        self.plot = plot
        self._curves = Table("spectra", "x", "ventilation", "hfd")
        source = self._curves.source
        plot.varea("x", 0, "ventilation", source=source, fill_color=palette.BREATHING, fill_alpha=0.15)
        plot.line("x", "ventilation", source=source, line_color=palette.BREATHING, line_width=2)
        plot.line("x", "hfd", source=source, line_color=palette.FD, line_width=2)
        self._peak = _Peak(plot, "spectra_peak", palette.BREATHING)

    def update(self, moment: Moment) -> None:
        spectra = moment.spectra
        if spectra is None:
            self._curves.clear()
            self._peak.table.clear()
            return
        frequency_hz = spectra.frequency_hz
        shown = on_axis(frequency_hz)
        hfd_psd = _or_nothing(spectra.hfd_psd, spectra)
        ventilation = spectra.ventilation_psd / spectra.ventilation_psd[shown].max()
        hfd = hfd_psd / hfd_psd[shown].max()
        self._curves.show(x=frequency_hz, ventilation=ventilation, hfd=hfd)
        height = float(np.interp(spectra.peak_hz, frequency_hz, ventilation))
        self._peak.table.show(x=[spectra.peak_hz], y=[height], text=[f"{1 / spectra.peak_hz:.0f} s"])


class CoherencePanel(Panel):
    def __init__(self) -> None:
        plot = _cycle_plot()
        self.plot = plot
        self._curves = Table("coherence", "x", "hfd", "alpha")
        self._chance = Table("chance", "y")
        source = self._curves.source
        chance = self._chance.source
        plot.hstrip(y0=0, y1="y", source=chance, fill_color=palette.MUTED, fill_alpha=0.1, line_color=None)
        plot.hspan(y="y", source=chance, line_color=palette.MUTED, line_dash="dashed")
        plot.line("x", "alpha", source=source, line_color=palette.ALPHA, line_alpha=0.55)
        plot.line("x", "hfd", source=source, line_color=palette.COHERENCE, line_width=2)
        self._peak = _Peak(plot, "coherence_peak", palette.COHERENCE)

    def update(self, moment: Moment) -> None:
        spectra = _with_coherence(moment)
        if spectra is None:
            for table in (self._curves, self._chance, self._peak.table):
                table.clear()
            return
        self._curves.show(
            x=spectra.frequency_hz, hfd=spectra.msc_hfd, alpha=_or_nothing(spectra.msc_alpha, spectra)
        )
        self._chance.show(y=[spectra.threshold])
        self._peak.table.show(
            x=[spectra.peak_hz], y=[spectra.peak_msc_hfd], text=[f"{spectra.peak_msc_hfd:.2f}"]
        )
