"""The state of the process, for Prometheus."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from breathwatch.dashboard.watched_beds import WatchedBeds
from breathwatch.monitor.watch.readiness import not_analysing
from breathwatch.monitor.watch.watch import Watch

if TYPE_CHECKING:
    from breathwatch.ward.publisher import Publisher

Figures = Iterator[tuple[str, str, float]]


def _of_watch(watch: Watch) -> Figures:
    streams = watch.aligner.streams()
    recorder = watch.recorder
    yield "analysing", "1 while fresh samples are analysed and nothing fails", not not_analysing(watch)
    yield "behind_seconds", "How far the analysis is behind", watch.bed.freshness.behind_s
    yield "analysis_skipped_total", "Samples that the analysis skipped", watch.backlog.skipped_samples
    yield "lag_seconds", "Wall time since the last sample was analysed", watch.lag_s
    yield "signal_seconds", "Length of the night so far", watch.bed.night.time_s
    yield "samples_received_total", "Samples pulled from LSL", sum(s.samples_received for s in streams)
    yield "samples_in_gaps_total", "Samples that never came", sum(s.samples_in_gaps for s in streams)
    dropped = sum(s.samples_dropped for s in streams)
    yield "samples_dropped_total", "Samples that came too early or late", dropped
    yield "reconnects_total", "Reconnections to streams", sum(s.reconnects for s in streams)
    yield "analysis_failures_total", "Times that the analysis or an estimator failed", watch.failures
    yield "analysis_queue_depth", "Packets that wait for analysis", len(watch.backlog)
    if recorder:
        yield "recording_queue_bytes", "What waits for the disk", recorder.waiting_bytes
        yield "recording_dropped_total", "Samples that the disk never took", recorder.dropped
        yield "recording_fault", "1 while the recording cannot be saved", bool(watch.recording_fault)


def _of_publisher(publisher: "Publisher") -> Figures:
    yield "mqtt_connected", "1 while the broker answers", publisher.connected
    yield "mqtt_reconnects_total", "Reconnections to the broker", max(0, publisher.connections - 1)
    yield "mqtt_queue_depth", "Events and alerts that wait for the broker", len(publisher.queue)
    yield "mqtt_dropped_total", "Events and alerts that no longer fitted the queue", publisher.dropped


def _of_process(watched_beds: WatchedBeds, sessions: int) -> Figures:
    yield "sessions", "Bed pages that are open", sessions
    subscriber = watched_beds.subscriber
    if subscriber:
        yield "ward_connected", "1 while the broker answers", subscriber.connected
        yield "ward_ignored_total", "Malformed or oversized messages", subscriber.ignored


class _Figures(Collector):
    def __init__(self, watched_beds: WatchedBeds, sessions: int) -> None:
        self._watched_beds = watched_beds
        self._sessions = sessions

    def _by_bed(self) -> Iterator[tuple[str | None, Figures]]:
        watched_beds = self._watched_beds
        yield None, _of_process(watched_beds, self._sessions)
        yield from ((watch.bed.name, _of_watch(watch)) for watch in watched_beds.watches)
        yield from ((publisher.name, _of_publisher(publisher)) for publisher in watched_beds.publishers)

    def collect(self) -> Iterator[Metric]:
        families: dict[str, CounterMetricFamily | GaugeMetricFamily] = {}
        for bed, figures in self._by_bed():
            labels = {"bed": bed} if bed else {}
            for name, meaning, value in figures:
                if name not in families:
                    family = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
                    families[name] = family(f"breathwatch_{name}", meaning, labels=list(labels))
                families[name].add_metric(list(labels.values()), float(value))
        return iter(families.values())


def metrics_text(watched_beds: WatchedBeds, sessions: int) -> bytes:
    registry = CollectorRegistry()
    registry.register(_Figures(watched_beds, sessions))
    ProcessCollector(registry=registry)
    return generate_latest(registry)
