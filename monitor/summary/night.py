"""`summary.json`: what was analysed, how, and with what result."""

from importlib.metadata import version
from typing import Any

import numpy as np

from breathwatch.estimators.series import Reason
from breathwatch.files.tables import plain
from breathwatch.monitor.bed import Bed
from breathwatch.monitor.measures import MEASURES
from breathwatch.monitor.summary.bispectrum import bispectrum_indices
from breathwatch.monitor.summary.breathing import breathing_indices, oxygen_indices
from breathwatch.monitor.summary.coupling import coupling_indices, eeg_indices
from breathwatch.monitor.summary.cycles import average_cycle
from breathwatch.monitor.summary.figures import mean, median, valid_s
from breathwatch.monitor.summary.pressure import pressure_summary
from breathwatch.monitor.summary.sleep import sleep_indices
from breathwatch.stream.roles import sensor_label

FORMAT_VERSION = 1


def summarise(bed: Bed, *, final: bool = True) -> dict[str, Any]:
    """The night so far, in plain JSON types. An index that cannot be had is None."""
    history, events = bed.history, bed.events()
    ventilation, calibrated = (history.measure(name).values for name in ("ventilation", "calibrated"))
    calibrated = calibrated[: len(ventilation)] == 1
    in_litres = bool(calibrated.any())
    units = {name: measure.unit_for(in_litres) for name, measure in bed.measures.items()}
    summary: dict[str, Any] = plain(
        {
            "format_version": FORMAT_VERSION,
            "breathwatch_version": version("breathwatch"),
            "name": bed.name,
            "origin": bed.origin,
            "start_time": bed.start_time and bed.start_time.isoformat("seconds"),
            "duration_s": bed.time_s,
            "valid_breathing_s": valid_s(ventilation),
            "ventilation": mean(ventilation[: len(calibrated)][calibrated] if in_litres else ventilation),
            **breathing_indices(history, events),
            **oxygen_indices(history, events),
            **coupling_indices(history),
            **eeg_indices(history, bed.settings),
            **sleep_indices(history, events, bed.scoring, bed.settings),
            **bispectrum_indices(history, events),
            **pressure_summary(history, bed.settings.pressure, final=final),
            "custom": {
                name: median(history.measure(name).values) for name in bed.measures if name not in MEASURES
            },
            "average_cycle": average_cycle(history),
            "channels": _channels(bed),
            "units": units,
            "repairs": bed.repairs,
            "alerts": bed.alerts.all(),
            "notes": sorted(bed.notes),
            "notices": sorted(history.notices()),
            "settings": bed.settings,
        }
    )
    return summary


def _channels(bed: Bed) -> list[dict[str, object]]:
    return [
        {
            "role": sensor.role,
            "label": sensor_label(bed.channels, sensor),
            "index": sensor.channel,
            "rate_hz": bed.channels[sensor.channel].rate_hz,
            "unit": bed.channels[sensor.channel].unit,
            "guessed": sensor.guessed,
            "quality": _quality(bed, sensor.channel),
        }
        for sensor in bed.sensors
    ]


def _quality(bed: Bed, channel: int) -> dict[str, float]:
    """The share of the night in each condition."""
    reasons = bed.history.quality(channel).reasons
    return {Reason(code).name.lower(): n / len(reasons) for code, n in enumerate(np.bincount(reasons)) if n}
