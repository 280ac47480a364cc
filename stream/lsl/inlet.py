"""One connection to one outlet."""

import contextlib
import math
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from breathwatch.runtime import system
from breathwatch.runtime.errors import InputError
from breathwatch.stream.description import StreamDescription
from breathwatch.stream.lsl import liblsl
from breathwatch.stream.lsl.discovery import Sighting
from breathwatch.stream.lsl.pulling import Puller
from breathwatch.stream.packets import ClockOffset, Packet, Samples, StreamOpened

BUFFER_S = 360.0
"""How long the reader may stall before samples are lost; liblsl's default."""
MAX_BUFFERED_SAMPLES = 4_000_000
"""liblsl sets aside 16 bytes for each at once, at both ends."""
MAX_PULLED_VALUES = 4_000_000
"""Bounds one packet; what is left comes with the next pull."""
MAX_PULLED_TEXTS = 1024
OPEN_TIMEOUT_S = 5.0
FIRST_OFFSET_TIMEOUT_S = 2.0
"""liblsl's first comparison of clocks takes 0.64 s."""
NATIVE_TIMEOUT_S = 0.2
"""No call into liblsl blocks for longer, so closing is prompt."""
OFFSET_EVERY_S = 5.0
"""As often as LabRecorder stores it. Each one splits the samples, which makes a night slower to read."""
SLOW_OFFSET_EVERY_S = 0.2
"""While a slow stream is quiet, offsets move its held value on: on a 1 Hz grid, at least every 1.5 s."""
FIRST_PACKET_S = 1.0
"""The first offset sets time zero. It is dated back by this, as the first packet's samples may be."""
LULL_S = 1.5
"""Samples after a longer silence get a fresh arrival time, in case their stamps cannot be trusted."""


def buffer_length(wanted_s: float, rate_hz: float) -> int:
    """A buffer's size in liblsl's unit: seconds, or hundreds of samples when there is no rate."""
    return max(1, math.ceil(min(wanted_s, MAX_BUFFERED_SAMPLES / (rate_hz or 100.0))))


class Inlet:
    """Opens and closes on a thread of its own, since both can block; in between one owner pulls.

    liblsl's recovery stays off: it may reattach to another host, and closing during it can abort the process.
    """

    def __init__(self, sighting: Sighting) -> None:
        self.description = sighting.description
        self.stream_id = 0
        self.started_at = time.monotonic()
        self.ready = False
        self.lost = False
        self.refusal = ""
        """Why opening failed, if it did."""
        self.quiet_s = 0.0
        """Time since the last sample, not counting stalls of the reader."""
        self.last_count = 0
        """Samples in the newest packet."""
        self._pylsl = liblsl.load()
        self._inlet: Any = None
        self._puller: Puller | None = None
        self._opening_offset: tuple[float, float] | None = None
        self._compared_at = 0.0
        self._may_be_slow = False
        self._closing = threading.Event()
        self.thread = threading.Thread(target=self._run, args=(sighting,), name="lsl-inlet", daemon=True)
        self.thread.start()

    def close(self) -> None:
        """Returns at once. The owner must not pull afterwards."""
        self._closing.set()

    def begin(self, stream_id: int, now: float) -> list[Packet]:
        """The first packets, once `ready`."""
        self.stream_id = stream_id
        self._compared_at = now
        self._may_be_slow = self.description.may_be_slow
        packets: list[Packet] = [StreamOpened(stream_id, self.description)]
        if self._opening_offset:
            packets.append(ClockOffset(stream_id, *self._opening_offset))
        return packets

    def wait(self, count: int, timeout_s: float) -> None:
        """Return as soon as the next pull would bring so many numeric samples."""
        if self._puller:
            self._puller.wait(count, timeout_s)

    def pull(self, now: float, elapsed_s: float, packets: list[Packet]) -> bool:
        """Append what has arrived, and say whether there were samples."""
        try:
            if self._puller:
                samples = self._pull_numbers(self._puller)
            else:
                samples = self._pull_text()
        except RuntimeError:
            self.lost = True
            return False
        lull_s = LULL_S if self.last_count else 0.0
        resumed = samples and self.quiet_s > lull_s
        holding = self._may_be_slow and self.last_count and self.quiet_s + elapsed_s >= SLOW_OFFSET_EVERY_S
        offset_every_s = SLOW_OFFSET_EVERY_S if holding else OFFSET_EVERY_S
        if resumed or now - self._compared_at >= offset_every_s:
            self._compared_at = now
            offset = self._offset()
            if offset:
                packets.append(ClockOffset(self.stream_id, *offset))
        if samples is None:
            self.quiet_s += elapsed_s
            return False
        packets.append(samples)
        self.quiet_s = 0.0
        self.last_count = len(samples.stamps)
        return True

    def _pull_numbers(self, puller: Puller) -> Samples | None:
        pulled = puller.take()
        if pulled is None:
            return None
        values, stamps = pulled
        if len(stamps) < puller.capacity:
            return Samples(self.stream_id, stamps, values)
        backlog = self._inlet.samples_available()
        if backlog:
            most = min(backlog, MAX_PULLED_VALUES // values.shape[1])
            # If the sender is lost just now, these samples are kept and the next pull says so.
            with contextlib.suppress(RuntimeError):
                more_values, more_stamps = self._inlet.pull_chunk(timeout=0.0, max_samples=most)
                values = np.concatenate((values, more_values))
                stamps = np.concatenate((stamps, more_stamps))
        return Samples(self.stream_id, stamps, values)

    def _pull_text(self) -> Samples | None:
        rows, stamps = self._inlet.pull_chunk(timeout=0.0, max_samples=MAX_PULLED_TEXTS)
        if not len(stamps):
            return None
        texts = [[text.decode(errors="replace") for text in row] for row in rows]
        return Samples(self.stream_id, stamps, np.array(texts, object))

    def _offset(self) -> tuple[float, float] | None:
        try:
            offset = self._inlet.time_correction(timeout=0.0)
        except RuntimeError:
            if self.description.replay_stamps:
                return None
            offset = 0.0  # A firewall may block the comparison; the time of arrival is still needed.
        return self._pylsl.local_clock() - offset, offset

    def _run(self, sighting: Sighting) -> None:
        try:
            self._open(sighting)
            self.ready = True
        except InputError as error:
            self.refusal = str(error)
        except RuntimeError:
            name = self.description.name
            host = self.description.hostname
            self.refusal = f"{name} on {host} does not answer: check its sender and any firewall."
        self._closing.wait()
        self._inlet = None
        self._puller = None
        system.release_freed_memory()

    def _open(self, sighting: Sighting) -> None:
        # The description says how large a buffer is needed, so a small inlet fetches it first.
        self._inlet = self._pylsl.StreamInlet(sighting.info, max_buflen=1, recover=False)
        xml = self._retrying(self._inlet.info, OPEN_TIMEOUT_S).as_xml()
        self.description = StreamDescription.from_xml(xml)
        length = buffer_length(max(BUFFER_S, self.description.backlog_s), self.description.nominal_rate_hz)
        self._inlet = self._pylsl.StreamInlet(sighting.info, max_buflen=length, recover=False, as_numpy=True)
        # Every pull of a chunk first asks for this inlet's own description, and waits for it without limit
        # whatever its timeout. Once that is here, a pull only reads liblsl's queue.
        self._retrying(self._inlet.info, OPEN_TIMEOUT_S)
        if not self.description.replay_stamps:
            with contextlib.suppress(self._pylsl.util.TimeoutError):
                self._retrying(self._inlet.time_correction, FIRST_OFFSET_TIMEOUT_S)
        self._retrying(self._inlet.open_stream, OPEN_TIMEOUT_S)
        comparison = self._offset()
        if comparison:
            collected_at, offset = comparison
            self._opening_offset = (collected_at - FIRST_PACKET_S, offset)
        if self.description.format != "string":
            self._puller = Puller(self._inlet, self.description.nominal_rate_hz)

    def _retrying(self, call: Callable[[float], Any], timeout_s: float) -> Any:
        deadline = time.monotonic() + timeout_s
        while True:
            try:
                return call(NATIVE_TIMEOUT_S)
            except self._pylsl.util.TimeoutError:
                if self._closing.is_set() or time.monotonic() > deadline:
                    raise
