"""A bed's measures and events as LSL outlets, marked so that no monitor takes them for a device."""

import math

from breathwatch.estimators.series import TICK_S
from breathwatch.monitor.bed.bed import Bed
from breathwatch.pipeline.results import Results
from breathwatch.stream.clocks.markers import DURATION_LABEL
from breathwatch.stream.description import MONITOR_TAG
from breathwatch.stream.lsl import liblsl

_BUFFER_S = 60


def _value(bed: Bed, name: str) -> float:
    value = bed.readings.measure(name).value
    if value is None:
        return math.nan
    return value


class Outlets:
    """The measures stream has each measure's newest value, or NaN, for every tick of signal."""

    def __init__(self, bed: Bed) -> None:
        pylsl = liblsl.load()
        tag = f"{MONITOR_TAG}{bed.name}"
        measures = pylsl.StreamInfo(
            f"{bed.name} measures",
            "Measures",
            len(bed.night.measures),
            1 / TICK_S,
            "float32",
            f"{tag}:measures",
        )
        measures.set_channel_labels(list(bed.night.measures))
        events = pylsl.StreamInfo(
            f"{bed.name} events", "Markers", 3, pylsl.IRREGULAR_RATE, "string", f"{tag}:events"
        )
        events.set_channel_labels(["kind", "onset_s", DURATION_LABEL])
        self._measures = pylsl.StreamOutlet(measures, max_buffered=_BUFFER_S)
        self._events = pylsl.StreamOutlet(events, max_buffered=_BUFFER_S)
        self._bed = bed
        self._tick = -1

    def follow(self, bed: Bed) -> None:
        """Send this bed's results from here on. Its next night keeps the outlets, and so their readers."""
        self._bed = bed
        self._tick = -1
        bed.subscribe(self.send, "Sending to LSL")

    def send(self, results: Results) -> None:
        bed = self._bed
        for event in results.events:
            self._events.push_sample([event.kind, f"{event.onset_s:.2f}", f"{event.duration_s:.2f}"])
        tick = int(bed.night.time_s / TICK_S)
        if tick > self._tick:
            self._measures.push_sample([_value(bed, name) for name in bed.night.measures])
            self._tick = tick
