"""The spectra and coherence of a chosen span of a night: `span.json`."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from breathwatch.estimators.coupling.spectra import CouplingSettings, Spectra, Welch
from breathwatch.estimators.series import TICK_S, Floats
from breathwatch.files.tables import plain
from breathwatch.night.history.history import History
from breathwatch.night.night import Night
from breathwatch.night.summary.cycles import average_of
from breathwatch.night.summary.lacking import null_reasons, nulled
from breathwatch.pipeline.statistics import Lacking, fitted, valid_s
from breathwatch.runtime.errors import InputError

FORMAT_VERSION = 1

_LEAST_CYCLES = 3  # As periodic breathing is defined.
_VALID_IN_CYCLE = 0.8  # The share of a cycle that must have values for it to count.
_SAME_CYCLE = 1.3  # The ratio within which two cycles count as regular, here the spectrum's and the counted.
_AT_THE_CYCLE = ("msc_hfd", "msc_alpha", "msc_threshold", "lag_s")

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class SpanMeasures:
    """The measures of a span, one value a tick; NaN where there is none."""

    time_s: Floats
    ventilation: Floats
    hfd: Floats
    alpha_hz: Floats
    in_litres: bool


def span_measures(history: History, start_s: float, end_s: float) -> SpanMeasures:
    """Litres and relative volumes do not mix: of a span that has both, the longer part is kept."""
    time_s = np.arange(math.ceil(start_s / TICK_S), math.ceil(end_s / TICK_S), dtype=np.float64) * TICK_S
    ventilation, hfd, alpha_hz, calibrated = (
        fitted(history.measure(name, start_s, end_s).values, len(time_s))
        for name in ("ventilation", "hfd", "alpha_hz", "calibrated")
    )
    litres = calibrated == 1
    in_litres = valid_s(ventilation[litres]) > valid_s(ventilation[~litres])
    ventilation = np.where(litres == in_litres, ventilation, np.nan)
    return SpanMeasures(
        time_s=time_s, ventilation=ventilation, hfd=hfd, alpha_hz=alpha_hz, in_litres=in_litres
    )


def span_summary(night: Night, start_s: float, end_s: float) -> dict[str, Any]:
    """A span, cut to the night, in plain JSON types. What cannot be had is None, and `null_reasons` says why.

    Raises `InputError` for a span that ends before it starts or lies outside the night.
    """
    start_s, end_s = _within(night, start_s, end_s)
    settings = night.settings.coupling
    measures = span_measures(night.history, start_s, end_s)
    welch = Welch(settings)
    segments = welch.cut(measures.ventilation, measures.hfd, measures.alpha_hz)
    spectra = welch.spectra(segments)
    used = spectra.used if spectra else ()
    with_eeg = spectra.used_with_eeg if spectra else ()
    analysed = _covered(welch, used, len(measures.time_s))
    analysed_with_eeg = _covered(welch, with_eeg, len(measures.time_s))
    cycles = _cycles(night.history, start_s, end_s, measures)
    found: dict[str, object]
    if spectra is None:
        lacking = _no_spectra(measures, settings)
        found = dict.fromkeys(("pb_cycle_s", *_AT_THE_CYCLE, "spectra"), lacking)
    else:
        cycle_s = _cycle_s(spectra, measures, _mostly_in(cycles, measures, analysed))
        seen = _mostly_in(cycles, measures, analysed_with_eeg)
        chance = welch.chance_levels(segments, with_eeg) if with_eeg else None
        found = {
            "pb_cycle_s": cycle_s,
            **_coupling(spectra, _no_coupling(spectra, measures, settings, cycle_s, seen)),
            "spectra": _curves(spectra, chance),
        }
    found["average_cycle"] = _not_periodic(measures, cycles) or average_of(night.history, cycles)
    summary: dict[str, Any] = plain(
        {
            "format_version": FORMAT_VERSION,
            "name": night.name,
            "study": night.study,
            "origin": night.origin.value,
            "start_s": start_s,
            "end_s": end_s,
            "valid_breathing_s": valid_s(measures.ventilation),
            "valid_eeg_s": valid_s(measures.hfd),
            "periodic_s": float(cycles["duration_s"].sum()),
            "analysed_s": analysed.sum() * TICK_S,
            "analysed_with_eeg_s": analysed_with_eeg.sum() * TICK_S,
            "segments": len(used),
            "segments_with_eeg": len(with_eeg),
            "units": {"ventilation": night.measures["ventilation"].unit_for(measures.in_litres)},
            **nulled(found),
            "null_reasons": null_reasons(found),
            "settings": settings,
        }
    )
    return summary


def _within(night: Night, start_s: float, end_s: float) -> tuple[float, float]:
    if not start_s <= end_s:
        raise InputError(f"the span from {start_s:g} s to {end_s:g} s must start before it ends")
    if end_s < 0 or start_s > night.time_s:
        raise InputError(
            f"the span from {start_s:g} s to {end_s:g} s lies outside the night of {night.time_s:g} s"
        )
    return float(max(0.0, start_s)), float(min(end_s, night.time_s))


def _covered(welch: Welch, used: tuple[int, ...], ticks: int) -> Mask:
    covered = np.zeros(ticks, bool)
    for number in used:
        first = number * welch.hop
        covered[first : first + welch.length] = True
    return covered


def _cycles(history: History, start_s: float, end_s: float, measures: SpanMeasures) -> NDArray[Any]:
    """The valid cycles of periodic breathing that lie wholly within the span."""
    cycles = history.table("cycles", start_s, end_s)
    if cycles is None:
        return np.empty(0, [("onset_s", np.float64), ("duration_s", np.float64)])
    whole = cycles[cycles["onset_s"] + cycles["duration_s"] <= end_s]
    return _mostly_in(whole, measures, np.isfinite(measures.ventilation))


def _mostly_in(cycles: NDArray[Any], measures: SpanMeasures, ticks: Mask) -> NDArray[Any]:
    before = np.concatenate(([0], np.cumsum(ticks)))
    first, end = np.searchsorted(
        measures.time_s, (cycles["onset_s"], cycles["onset_s"] + cycles["duration_s"])
    )
    kept: NDArray[Any] = cycles[before[end] - before[first] >= _VALID_IN_CYCLE * (end - first)]
    return kept


def _least_s(settings: CouplingSettings) -> float:
    return settings.segment_s + (settings.least_segments - 1) * settings.hop_s


def _too_broken(what: str, values: Floats, settings: CouplingSettings) -> Lacking:
    if not valid_s(values):
        return Lacking(f"no valid {what}")
    return Lacking(f"too little usable {what}: about {_least_s(settings):.0f} s without a break are needed")


def _no_spectra(measures: SpanMeasures, settings: CouplingSettings) -> Lacking:
    length_s = len(measures.time_s) * TICK_S
    if length_s < _least_s(settings):
        return Lacking(f"the span is too short: {length_s:g} s, and {_least_s(settings):g} s are needed")
    return _too_broken("breathing", measures.ventilation, settings)


def _not_periodic(measures: SpanMeasures, cycles: NDArray[Any]) -> Lacking | None:
    if len(cycles) >= _LEAST_CYCLES:
        return None
    if not valid_s(measures.ventilation):
        return Lacking("no valid breathing")
    if not len(cycles):
        return Lacking("no whole cycle of periodic breathing")
    return Lacking(f"too few cycles of periodic breathing: {len(cycles)}, and {_LEAST_CYCLES} are needed")


def _peaks_at(spectra: Spectra, cycles: NDArray[Any]) -> bool:
    """Whether the spectrum's peak is the length of enough of the cycles that were counted."""
    ratios = cycles["duration_s"] * spectra.peak_hz
    return bool(((ratios < _SAME_CYCLE) & (ratios > 1 / _SAME_CYCLE)).sum() >= _LEAST_CYCLES)


def _cycle_s(spectra: Spectra, measures: SpanMeasures, cycles: NDArray[Any]) -> float | Lacking:
    """Steady breathing has a highest point in its spectrum too, which is no cycle."""
    lacking = _not_periodic(measures, cycles)
    if lacking:
        return lacking
    if not _peaks_at(spectra, cycles):
        return Lacking("the spectrum does not peak at the periodic cycles: choose a steadier span")
    return 1 / spectra.peak_hz


def _no_coupling(
    spectra: Spectra,
    measures: SpanMeasures,
    settings: CouplingSettings,
    cycle_s: float | Lacking,
    cycles_with_eeg: NDArray[Any],
) -> Lacking | None:
    if spectra.threshold is None:
        return _too_broken("EEG", measures.hfd, settings)
    if isinstance(cycle_s, Lacking):
        return cycle_s
    if not _peaks_at(spectra, cycles_with_eeg):
        return Lacking("too little usable EEG while breathing is periodic")
    return None


def _coupling(spectra: Spectra, lacking: Lacking | None) -> dict[str, object]:
    coherence = spectra.peak_msc_hfd
    chance = spectra.threshold
    if lacking or coherence is None or chance is None:
        return dict.fromkeys(_AT_THE_CYCLE, lacking)
    entries: dict[str, object] = {
        "msc_hfd": coherence,
        "msc_alpha": spectra.peak_msc_alpha,
        "msc_threshold": chance,
        "lag_s": Lacking("coherence is not above chance"),
    }
    if spectra.peak_msc_alpha is None:
        entries["msc_alpha"] = Lacking("alpha frequency is missing where FD is not")
    if coherence > chance:
        entries["lag_s"] = spectra.lag_s
    return entries


def _curves(spectra: Spectra, chance: Floats | None) -> dict[str, Floats | None]:
    return {
        "frequency_hz": spectra.frequency_hz,
        "ventilation_psd": spectra.ventilation_psd,
        "hfd_psd": spectra.hfd_psd,
        "alpha_psd": spectra.alpha_psd,
        "msc_hfd": spectra.msc_hfd,
        "msc_alpha": spectra.msc_alpha,
        "msc_threshold": chance,
    }
