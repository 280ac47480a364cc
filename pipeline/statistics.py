"""Statistics that give None, not a number, when there is nothing to go on."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from breathwatch.estimators.events import Event
from breathwatch.estimators.series import TICK_S, Floats
from breathwatch.stream.recording import Annotation

LEAST_FOR_LEVELS_S = 20.0
"""The valid time that a mean or a median needs."""


def known(values: ArrayLike) -> Floats:
    array = np.asarray(values, np.float64)
    return array[np.isfinite(array)]


def mean(values: ArrayLike) -> float | None:
    numbers = known(values)
    if not len(numbers):
        return None
    return float(numbers.mean())


def median(values: ArrayLike) -> float | None:
    numbers = known(values)
    if not len(numbers):
        return None
    return float(np.median(numbers))


def valid_s(values: Floats) -> float:
    """The time for which a series has values."""
    return int(np.isfinite(values).sum()) * TICK_S


def fitted(values: Floats, length: int) -> Floats:
    """A series cut, or filled with NaN, to the length of another."""
    return np.concatenate([values[:length], np.full(max(0, length - len(values)), np.nan)])


def per_hour(amount: float, duration_s: float) -> float | None:
    if not duration_s:
        return None
    return amount * 3600 / duration_s


def within(time_s: Floats, spans: Iterable[Event | Annotation], margin_s: float) -> NDArray[np.bool_]:
    """Which of some ascending times lie in any span, widened at both ends by a margin."""
    inside = np.zeros(len(time_s), bool)
    for span in spans:
        first, end = np.searchsorted(time_s, (span.onset_s - margin_s, span.end_s + margin_s))
        inside[first:end] = True
    return inside


class Lacking(NamedTuple):
    """In place of an index that has too little data behind it. The summary has null, and gives the reason."""

    reason: str


def least_for_rates_s(duration_s: float) -> float:
    """The valid time that a rate or a share needs: a tenth of the night, but from 4 min to 1 h."""
    return min(max(240.0, duration_s / 10), 3600.0)


def needing(
    indices: dict[str, object], what: str, had_s: float, least_s: float = LEAST_FOR_LEVELS_S
) -> dict[str, object]:
    """The indices, if there was enough valid signal for them."""
    if had_s >= least_s:
        return indices
    if had_s:
        reason = f"only {had_s:.0f} s of valid {what}, and {least_s:.0f} s are needed"
    else:
        reason = f"no valid {what}"
    return dict.fromkeys(indices, Lacking(reason))
