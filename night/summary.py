"""`summary.json`: what was analysed, how, and with what result."""

from importlib.metadata import version
from typing import Any

import numpy as np

from breathwatch.estimators.series import Reason
from breathwatch.files.tables import plain
from breathwatch.night.cycles import average_cycle
from breathwatch.night.night import Night
from breathwatch.pipeline.catalogue import KINDS, MEASURES
from breathwatch.pipeline.kind import Findings
from breathwatch.pipeline.kinds.breathing import in_litres
from breathwatch.pipeline.statistics import Lacking, median
from breathwatch.stream.roles import sensor_label

FORMAT_VERSION = 1
NOT_APPLICABLE = "the night has nothing that it applies to"


def summarise(night: Night, *, final: bool = True) -> dict[str, Any]:
    """The night so far, in plain JSON types. An index that cannot be had is None."""
    history = night.history
    findings, litres = (
        Findings(history, night.events(), night.scoring, night.settings, final),
        in_litres(history),
    )
    units = {name: measure.unit_for(litres) for name, measure in night.measures.items()}
    indices = {key: value for kind in KINDS for key, value in kind.summary(findings).items()}
    indices |= {key: Lacking(NOT_APPLICABLE) for key, value in indices.items() if value is None}
    summary: dict[str, Any] = plain(
        {
            "format_version": FORMAT_VERSION,
            "breathwatch_version": version("breathwatch"),
            "name": night.name,
            "origin": night.origin,
            "start_time": night.start_time and night.start_time.isoformat("seconds"),
            "duration_s": night.time_s,
            **{key: None if isinstance(value, Lacking) else value for key, value in indices.items()},
            "null_reasons": {
                key: value.reason for key, value in indices.items() if isinstance(value, Lacking)
            },
            "custom": {
                name: median(history.measure(name).values) for name in night.measures if name not in MEASURES
            },
            "average_cycle": average_cycle(history),
            "channels": _channels(night),
            "units": units,
            "scoring": night.scoring_accounts(),
            "repairs": night.repairs,
            "failures": night.failures,
            "alerts": night.log.alerts(),
            "notes": night.log.notes(),
            "notices": sorted(history.notices()),
            "settings": night.settings,
        }
    )
    return summary


def _channels(night: Night) -> list[dict[str, object]]:
    return [
        {
            "role": sensor.role,
            "label": sensor_label(night.channels, sensor),
            "index": sensor.channel,
            "rate_hz": night.channels[sensor.channel].rate_hz,
            "unit": night.channels[sensor.channel].unit,
            "guessed": sensor.guessed,
            "quality": _quality(night, sensor.channel),
        }
        for sensor in night.sensors
    ]


def _quality(night: Night, channel: int) -> dict[str, float]:
    """The share of the night in each condition."""
    reasons = night.history.quality(channel).reasons
    return {Reason(code).name.lower(): n / len(reasons) for code, n in enumerate(np.bincount(reasons)) if n}
