"""The limits within which a pipeline can run its settings.

Each settings class checks what holds at any rate. These limits hold at the pipeline's own rates, or keep a
bed's memory and time in bounds. They refuse what cannot work, not what is unwise.
"""

from operator import attrgetter
from typing import Any

from breathwatch.estimators.eeg.conditioning import RATE_HZ
from breathwatch.estimators.series import TICK_S

_HOUR_S = 3600
_AT_RATE = f"the EEG is analysed at {RATE_HZ:g} Hz"
_WINDOW = "a longer window takes more memory and time than a bed has"
_COUNT = (2**31 - 1, "no recording has so many")  # Fits an index on every platform.
_SMOOTHERS = ("eeg.smoothing", "coupling.smoothing")

_MOST: dict[str, tuple[float, str]] = {
    "eeg.higuchi.kmax": (RATE_HZ * TICK_S, f"{_AT_RATE}, and a lag must fit into {TICK_S} s"),
    "eeg.higuchi.window_s": (_HOUR_S, _WINDOW),
    "eeg.alpha.high_hz": (RATE_HZ / 2, _AT_RATE),
    "eeg.alpha.window_s": (_HOUR_S, _WINDOW),
    "eeg.box.window_s": (4 * _HOUR_S, _WINDOW),
    "eeg.bispectrum.window_s": (_HOUR_S, _WINDOW),
    "eeg.crossings.window_epochs": _COUNT,
    "eeg.crossings.detrending.later_extrema": _COUNT,
    "eeg.crossings.detrending.longest_wait": _COUNT,
    "breathing.periodic.cycles": (1000, _WINDOW),
    "coupling.span_s": (24 * _HOUR_S, _WINDOW),
    "coupling.segment_s": (4 * _HOUR_S, _WINDOW),
    "coupling.bridged_share": (0.999999, "some of a segment must be signal"),
    "pressure.window_beats": _COUNT,
    "pressure.every_beats": _COUNT,
    **{f"{each}.lag_s": (4 * _HOUR_S, _WINDOW) for each in _SMOOTHERS},
    **{f"{each}.order": (10_000, "the filter's edge can be no steeper") for each in _SMOOTHERS},
}
_LOWEST_CUTOFF_HZ = 1e-12  # The filter divides by it; no lag tells this from a lower one.
_MOST_HIGUCHI_WORK = 10_000  # window_s times kmax. A tick takes twice its square in steps: about 0.1 s.
_MOST_SEGMENTS = 1200  # The chance level decomposes a matrix of this side at each hop: about 0.5 s.
_MOST_CYCLES_KEPT = 100_000  # Over all segments. Each takes up to 16 bins in three spectra: 80 MB in all.


def check_limits(settings: Any) -> None:
    """Check a `Settings`. Raises a ValueError that begins with the dotted name of the setting."""
    for name, (most, reason) in _MOST.items():
        value = attrgetter(name)(settings)
        if not value <= most:
            raise ValueError(f"{name} must be {most:.10g} at most, not {value}: {reason}")
    for name in _SMOOTHERS:
        cutoff_hz = attrgetter(name)(settings).cutoff_hz
        if cutoff_hz < _LOWEST_CUTOFF_HZ:
            raise ValueError(f"{name}.cutoff_hz must be {_LOWEST_CUTOFF_HZ:g} or more, not {cutoff_hz}")
    higuchi = settings.eeg.higuchi
    coupling = settings.coupling
    if higuchi.window_s * higuchi.kmax > _MOST_HIGUCHI_WORK:
        raise ValueError(
            f"eeg.higuchi.window_s times eeg.higuchi.kmax must be {_MOST_HIGUCHI_WORK} at most, "
            f"not {higuchi.window_s:g} times {higuchi.kmax}: a bed would fall behind"
        )
    segments = int((coupling.span_s - coupling.segment_s) / coupling.hop_s) + 1
    most = min(_MOST_SEGMENTS, int(_MOST_CYCLES_KEPT * coupling.shortest_cycle_s / coupling.segment_s))
    if segments > most:
        raise ValueError(
            f"coupling.span_s must hold {most} segments at most, not {segments}, or a bed would fall "
            "behind: shorten it, or lengthen coupling.hop_s"
        )
