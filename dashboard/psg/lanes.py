"""The traces of the PSG view: raw samples for a stored night, and the history's waveforms for a live one."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from breathwatch.estimators.series import TICK_S
from breathwatch.night.night import Night
from breathwatch.night.waves import Samples, Waves, peaks
from breathwatch.pipeline.kinds.breathing.kind import in_litres
from breathwatch.report import palette
from breathwatch.stream.role import BELTS, Role
from breathwatch.stream.roles.assignment import sensor_label

Piece = tuple[float, float, Samples, Samples]
"""Start, step, and the low and the high of each step."""

_COLOURS = {
    Role.NASAL_PRESSURE: palette.BREATHING,
    Role.FLOW: palette.BREATHING,
    Role.VOLUME: palette.BELT,
    Role.CHEST: palette.BELT,
    Role.ABDOMEN: palette.BELT,
}
_SWING_S = 10.0  # Holds a breath.
_LIVE_SCALE_S = 900.0


@dataclass(frozen=True)
class Lane:
    key: str
    label: str
    unit: str
    colour: str
    read: Callable[[float, float, int], Sequence[Piece]]
    """Takes a start, an end and the number of columns wanted."""
    limits: tuple[float, float] | None = None
    """For a measure. A waveform has none: it is centred in each view."""
    swing: float = 1.0
    """A waveform's usual size, the same on every page so that a pause looks flat."""


def _piece(start_s: float, step_s: float, values: np.ndarray, span_s: float, columns: int) -> list[Piece]:
    per_column = max(1, int(span_s / step_s / columns))
    samples = values.astype(np.float32)
    return [(start_s, step_s * per_column, *peaks(samples, samples, per_column))]


def _measure(night: Night, name: str, start_s: float, end_s: float, columns: int) -> list[Piece]:
    series = night.history.measure(name, max(0.0, start_s - TICK_S), end_s + TICK_S)
    return _piece(series.first * TICK_S, TICK_S, series.values, end_s - start_s, columns)


def _trace(night: Night, name: str, start_s: float, end_s: float, columns: int) -> list[Piece]:
    trace = night.history.trace(name, start_s, end_s)
    assert trace
    return _piece(trace.first / trace.rate_hz, 1 / trace.rate_hz, trace.samples, end_s - start_s, columns)


def _waveform(
    key: str,
    label: str,
    unit: str,
    colour: str,
    read: Callable[[float, float, int], Sequence[Piece]],
    span: tuple[float, float],
) -> Lane:
    pieces = read(*span, math.ceil((span[1] - span[0]) / _SWING_S) or 1)
    swings = np.concatenate([np.empty(0), *(high - low for _, _, low, high in pieces)])
    swings = swings[np.isfinite(swings) & (swings > 0)]
    return Lane(
        key, label, unit, colour, read, swing=float(np.percentile(swings, 75)) if len(swings) else 1.0
    )


def _measures(night: Night, *named: tuple[str, str]) -> list[Lane]:
    lanes = []
    for name, colour in named:
        values = night.history.measure(name).values
        measure = night.measures[name]
        values = values[np.isfinite(values)]
        if len(values):
            low, high = map(float, np.percentile(values, (0.2, 99.8)))
            if name == "spo2":
                low = min(85.0, 5 * math.floor(values.min() / 5))
                high = 100.0
            elif name == "ventilation":
                low = 0.0
                high = 1.2 * float(np.percentile(values, 98))
            unit = measure.unit_for(in_litres(night.history))
            read = partial(_measure, night, name)
            lanes.append(Lane(name, measure.title, unit, colour, read, (low, max(high, low + 0.01))))
    return lanes


def _ordered(night: Night, breathing: list[Lane], eeg: list[Lane]) -> list[Lane]:
    oxygen = _measures(night, ("spo2", palette.SPO2))
    return [
        *breathing,
        *oxygen,
        *eeg,
        *_measures(night, ("ventilation", palette.BREATHING), ("hfd", palette.FD)),
    ]


def stored_lanes(night: Night, waves: Waves) -> list[Lane]:
    def lanes(role: Role, colour: str) -> list[Lane]:
        own = [sensor for sensor in waves.sensors if sensor.role is role]
        return [
            _waveform(
                f"{role}{at or ''}",
                sensor_label(night.channels, sensor),
                night.channels[sensor.channel].unit,
                colour,
                partial(waves.read, sensor),
                (0.0, night.time_s),
            )
            for at, sensor in enumerate(own)
        ]

    breathing = [lane for role, colour in _COLOURS.items() for lane in lanes(role, colour)]
    return _ordered(night, breathing, lanes(Role.EEG, palette.EEG))


def live_lanes(night: Night) -> list[Lane]:
    span = max(0.0, night.time_s - _LIVE_SCALE_S), night.time_s

    def lanes(*named: tuple[str, str, str]) -> list[Lane]:
        return [
            _waveform(name, label, "", colour, partial(_trace, night, name), span)
            for name, label, colour in named
            if night.history.trace(name, 0, 0)
        ]

    belts = ((belt.value, belt.capitalize(), palette.BELT) for belt in BELTS)
    breathing = lanes(("airflow", "Airflow", palette.BREATHING), *belts)
    return _ordered(night, breathing, lanes(("eeg", "EEG", palette.EEG)))
