"""The traces of the PSG view: raw samples for a stored night, and the history's waveforms for a live one."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from breathwatch.estimators.series import TICK_S
from breathwatch.night.night import Night
from breathwatch.night.waves import Samples, Waves, peaks
from breathwatch.pipeline.kinds.breathing.counting import in_litres
from breathwatch.report import palette
from breathwatch.stream.role import BELTS, Role
from breathwatch.stream.roles.assignment import sensor_label

Piece = tuple[float, float, Samples, Samples]
"""Start, step, and the low and the high of each step."""
ReadPieces = Callable[[float, float, int], Sequence[Piece]]
"""Takes a start, an end and the number of columns wanted."""

_COLOURS = {
    Role.NASAL_PRESSURE: palette.BREATHING,
    Role.FLOW: palette.BREATHING,
    Role.VOLUME: palette.BELT,
    Role.CHEST: palette.BELT,
    Role.ABDOMEN: palette.BELT,
}
_SWING_S = 10.0  # Holds a breath.
_LIVE_SCALE_S = 900.0


@dataclass(frozen=True, kw_only=True)
class Lane:
    key: str
    label: str
    unit: str
    colour: str
    read: ReadPieces
    limits: tuple[float, float] | None = None
    """For a measure. A waveform has none: it is centred in each view."""
    swing: float = 1.0
    """A waveform's usual size, the same on every page so that stillness looks flat."""


def _piece(start_s: float, step_s: float, values: np.ndarray, window_s: float, columns: int) -> list[Piece]:
    per_column = max(1, int(window_s / step_s / columns))
    samples = values.astype(np.float32)
    return [(start_s, step_s * per_column, *peaks(samples, samples, per_column))]


def _read_measure(night: Night, name: str, start_s: float, end_s: float, columns: int) -> list[Piece]:
    series = night.history.measure(name, max(0.0, start_s - TICK_S), end_s + TICK_S)
    return _piece(series.first * TICK_S, TICK_S, series.values, end_s - start_s, columns)


def _read_trace(night: Night, name: str, start_s: float, end_s: float, columns: int) -> list[Piece]:
    trace = night.history.trace(name, start_s, end_s)
    assert trace
    return _piece(trace.first / trace.rate_hz, 1 / trace.rate_hz, trace.samples, end_s - start_s, columns)


def _usual_swing(read: ReadPieces, start_s: float, end_s: float) -> float:
    pieces = read(start_s, end_s, math.ceil((end_s - start_s) / _SWING_S) or 1)
    swings = np.concatenate([np.empty(0), *(high - low for _, _, low, high in pieces)])
    swings = swings[np.isfinite(swings) & (swings > 0)]
    if not len(swings):
        return 1.0
    return float(np.percentile(swings, 75))


def _limits(name: str, values: np.ndarray) -> tuple[float, float]:
    if name == "spo2":
        low = min(85.0, 5 * math.floor(values.min() / 5))
        high = 100.0
    elif name == "ventilation":
        low = 0.0
        high = 1.2 * float(np.percentile(values, 98))
    else:
        low, high = map(float, np.percentile(values, (0.2, 99.8)))
    return low, max(high, low + 0.01)


def _measure_lanes(night: Night, colours: Mapping[str, str]) -> list[Lane]:
    """A measure that never had a value gets none."""
    lanes = []
    for name, colour in colours.items():
        values = night.history.measure(name).values
        values = values[np.isfinite(values)]
        if len(values):
            measure = night.measures[name]
            lane = Lane(
                key=name,
                label=measure.title,
                unit=measure.unit_for(in_litres(night.history)),
                colour=colour,
                read=partial(_read_measure, night, name),
                limits=_limits(name, values),
            )
            lanes.append(lane)
    return lanes


def _with_measures(night: Night, breathing: list[Lane], eeg: list[Lane]) -> list[Lane]:
    oxygen = _measure_lanes(night, {"spo2": palette.SPO2})
    derived = _measure_lanes(night, {"ventilation": palette.BREATHING, "hfd": palette.FD})
    return [*breathing, *oxygen, *eeg, *derived]


def _sensor_lanes(night: Night, waves: Waves, role: Role, colour: str) -> list[Lane]:
    sensors = [sensor for sensor in waves.sensors if sensor.role is role]
    lanes = []
    for at, sensor in enumerate(sensors):
        key = f"{role}{at}" if at else str(role)
        read = partial(waves.read, sensor)
        lane = Lane(
            key=key,
            label=sensor_label(night.channels, sensor),
            unit=night.channels[sensor.channel].unit,
            colour=colour,
            read=read,
            swing=_usual_swing(read, 0.0, night.time_s),
        )
        lanes.append(lane)
    return lanes


def stored_lanes(night: Night, waves: Waves) -> list[Lane]:
    breathing = []
    for role, colour in _COLOURS.items():
        breathing += _sensor_lanes(night, waves, role, colour)
    return _with_measures(night, breathing, _sensor_lanes(night, waves, Role.EEG, palette.EEG))


def live_lanes(night: Night) -> list[Lane]:
    start_s = max(0.0, night.time_s - _LIVE_SCALE_S)
    end_s = night.time_s

    def lane_if_any(name: str, label: str, colour: str) -> list[Lane]:
        if not night.history.trace(name, 0, 0):
            return []
        read = partial(_read_trace, night, name)
        swing = _usual_swing(read, start_s, end_s)
        return [Lane(key=name, label=label, unit="", colour=colour, read=read, swing=swing)]

    breathing = lane_if_any("airflow", "Airflow", palette.BREATHING)
    for belt in BELTS:
        breathing += lane_if_any(belt.value, belt.capitalize(), palette.BELT)
    return _with_measures(night, breathing, lane_if_any("eeg", "EEG", palette.EEG))
