"""The technical alerts that only the wall clock shows, and those of an analysis that cannot do its work."""

from breathwatch.monitor.alerts.cause import Cause
from breathwatch.monitor.freshness import STALE_S, Freshness
from breathwatch.night.analysis.analyser import Analyser
from breathwatch.night.log import AlertKind
from breathwatch.night.night import Night
from breathwatch.pipeline.inputs.gaps import ALL_CHANNELS
from breathwatch.report.phrases import sentence

_CONNECTING_S = 30.0  # The streams of a device appear one after another.


def stream_lost(labels: str, *, since_s: float | None = None) -> Cause:
    text = "Stream lost" if labels == ALL_CHANNELS else f"Stream lost: {labels}"
    return Cause(AlertKind.STREAM_LOST, text, since_s=since_s)


def technical_causes(analyser: Analyser, freshness: Freshness) -> list[Cause]:
    """Those that hold now. Any thread may ask."""
    causes = [*_lost_streams(analyser.night, freshness), *_unusable_channels(analyser)]
    if freshness.is_behind:
        causes.append(Cause(AlertKind.FALLING_BEHIND, "The analysis is falling behind"))
    for failure in analyser.failures:
        causes.append(
            Cause(AlertKind.ANALYSIS_FAILED, str(failure), subject=failure.part, headline=failure.headline)
        )
    return causes


def _lost_streams(night: Night, freshness: Freshness) -> list[Cause]:
    sensors = night.sensors
    lost = [sensor.channel for sensor in sensors if freshness.lost(sensor.channel)]
    if not (lost and night.time_s):
        return []
    all_lost = len(lost) == len(sensors)
    # Samples that wait for their turn are no lost stream.
    if freshness.was_just_behind or (all_lost and freshness.behind_s > STALE_S):
        return []
    labels = ALL_CHANNELS if all_lost else ", ".join(night.channels[index].label for index in lost)
    return [stream_lost(labels, since_s=min(map(freshness.reached_s, lost)))]


def _unusable_channels(analyser: Analyser) -> list[Cause]:
    night = analyser.night
    problem = analyser.problem
    none_usable = night.channels and not night.sensors
    if problem and (night.time_s > _CONNECTING_S or none_usable):
        return [Cause(AlertKind.SENSOR_LOST, f"{sentence(problem.cause)} See Channels.")]
    return []
