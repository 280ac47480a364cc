"""Statistics that give None, not a number, when there is nothing to go on."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from breathwatch.estimators.events import Event
from breathwatch.estimators.series import TICK_S, Floats
from breathwatch.stream.recording import Annotation


def known(values: ArrayLike) -> Floats:
    array = np.asarray(values, np.float64)
    return array[np.isfinite(array)]


def mean(values: ArrayLike) -> float | None:
    return float(numbers.mean()) if len(numbers := known(values)) else None


def median(values: ArrayLike) -> float | None:
    return float(np.median(numbers)) if len(numbers := known(values)) else None


def valid_s(values: Floats) -> float:
    """The time for which a series has values."""
    return int(np.isfinite(values).sum()) * TICK_S


def fitted(values: Floats, length: int) -> Floats:
    """A series cut, or filled with NaN, to the length of another."""
    return np.pad(values[:length], (0, max(0, length - len(values))), constant_values=np.nan)


def per_hour(amount: float, duration_s: float) -> float | None:
    return amount * 3600 / duration_s if duration_s else None


def within(time_s: Floats, spans: Iterable[Event | Annotation], margin_s: float) -> NDArray[np.bool_]:
    """Which of some ascending times lie in any span, widened at both ends by a margin."""
    inside = np.zeros(len(time_s), bool)
    for span in spans:
        inside[slice(*np.searchsorted(time_s, (span.onset_s - margin_s, span.end_s + margin_s)))] = True
    return inside
