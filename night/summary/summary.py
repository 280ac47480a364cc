"""`summary.json`: what was analysed, how, and with what result."""

from importlib.metadata import version
from typing import Any

import numpy as np

from breathwatch.estimators.series import Reason
from breathwatch.files.tables import plain
from breathwatch.night.edits.edited import unedited
from breathwatch.night.night import Night
from breathwatch.night.summary.cycles import average_cycle
from breathwatch.night.summary.lacking import null_reasons, nulled
from breathwatch.night.summary.stage_summary import stage_indices
from breathwatch.night.uncounted import counted_s, events_without, scoring_without
from breathwatch.pipeline.catalogue import KINDS, MEASURES
from breathwatch.pipeline.kind import Findings, Indices
from breathwatch.pipeline.kinds.breathing.counting import in_litres
from breathwatch.pipeline.statistics import Lacking, median
from breathwatch.stream.roles.assignment import sensor_label

FORMAT_VERSION = 1
NOT_APPLICABLE = "the night has nothing that it applies to"


def summarise(night: Night, *, final: bool = True) -> dict[str, Any]:
    """The night so far, in plain JSON types. An index that cannot be had is None."""
    history = night.history_without(night.withheld_union())
    indices = _indices(night, final=final)
    if _counted_s(night):
        litres = in_litres(history)
    else:
        litres = in_litres(night.history)
    from_s, to_s = night.span or (None, None)
    units = {name: measure.unit_for(litres) for name, measure in night.measures.items()}
    summary: dict[str, Any] = plain(
        {
            "format_version": FORMAT_VERSION,
            "breathwatch_version": version("breathwatch"),
            "name": night.name,
            "origin": night.origin,
            "start_time": night.start_time and night.start_time.isoformat("seconds"),
            "duration_s": night.time_s,
            **nulled(indices),
            "null_reasons": null_reasons(indices),
            "stage_source": _stage_source(night),
            "stages_provisional": night.stages_provisional,
            "study": night.study,
            "date": night.date and night.date.isoformat(),
            "from_s": from_s,
            "to_s": to_s,
            "counted_s": _counted_s(night),
            "uncounted": [span.as_json() for span in night.uncounted()],
            **_edit_entries(night, final=final),
            "custom": {
                name: median(history.measure(name).values) for name in night.measures if name not in MEASURES
            },
            "average_cycle": average_cycle(history),
            "channels": _channels(night),
            "units": units,
            "scoring": night.scoring_accounts(),
            "repairs": night.repairs,
            "failures": [str(failure) for failure in night.failures],
            "alerts": night.log.alerts(),
            "notes": [notice.as_json() for notice in night.log.notes()],
            "notices": [notice.as_json() for notice in sorted(history.notices())],
            "settings": night.settings,
        }
    )
    return summary


def _stage_source(night: Night) -> str | None:
    source = night.stage_source
    if source is None:
        return None
    return source.value


def _edit_entries(night: Night, *, final: bool) -> dict[str, object]:
    """The edits; and if there are any, the indices as they were before them."""
    entries: dict[str, object] = {
        "edit_count": len(night.edits),
        "edits": [edit.as_json() for edit in night.edits],
        "edit_notices": [notice.as_json() for notice in night.edit_notices()],
    }
    if night.edits:
        entries["automatic"] = nulled(_indices(unedited(night), final=final))
    return entries


def _indices(night: Night, *, final: bool) -> Indices:
    spans = night.uncounted_union()
    history = night.history_without(night.withheld_union())
    events = events_without(night.events(), spans)
    scoring = scoring_without(night.scoring, spans)
    uncounted_s = history.duration_s - counted_s(history.duration_s, night.uncounted_union())
    findings = Findings(history, events, scoring, night.settings, final=final, uncounted_s=uncounted_s)
    indices: Indices = {}
    for kind in KINDS:
        indices |= kind.summary(findings)
    indices |= stage_indices(night, findings, indices)
    absent = [key for key, value in indices.items() if value is None]
    causes = sorted({span.why for span in night.uncounted()})
    if causes and not _counted_s(night):
        nothing = Lacking(f"no time is left to count ({', '.join(causes)})")
        return indices | dict.fromkeys([*absent, *null_reasons(indices)], nothing)
    return indices | dict.fromkeys(absent, Lacking(NOT_APPLICABLE))


def _counted_s(night: Night) -> float:
    return counted_s(night.time_s, night.uncounted_union())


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
            "holes": night.history.missing(sensor.channel).holes,
            "missing_s": night.history.missing(sensor.channel).duration_s,
        }
        for sensor in night.sensors
    ]


def _quality(night: Night, channel: int) -> dict[str, float]:
    """The share of the night in each condition, from its first sample and without what was excluded."""
    reasons = night.history.quality(channel, night.signal_from_s).reasons
    reasons = reasons[reasons != Reason.EXCLUDED]
    counts = enumerate(np.bincount(reasons))
    return {Reason(code).name.lower(): count / len(reasons) for code, count in counts if count}
