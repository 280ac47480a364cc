"""Publishes a recording as LSL outlets, at any speed."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Self

from breathwatch.runtime.errors import InputError
from breathwatch.simulators.device_outlet import DeviceOutlet
from breathwatch.simulators.faults import LASTS_S, Device, Fault, Layout
from breathwatch.simulators.marker_outlet import MarkerOutlet
from breathwatch.simulators.outlets import Outlet
from breathwatch.simulators.wide import Widened
from breathwatch.stream.channels import Chunk
from breathwatch.stream.description import REPLAY_TAG, ReplayStamps
from breathwatch.stream.lsl import liblsl
from breathwatch.stream.lsl.inlet import BUFFER_S
from breathwatch.stream.recording import Annotation, Recording

PUSH_EVERY_S = 0.02
"""About the packet rate of a real amplifier."""
BLOCK_S = 10.0
"""Signal read at a time, and the most that one outlet gets ahead of another."""
STALL_ALLOWED_S = 30.0
"""LSL cannot slow a sender, so buffers are sized for a consumer that stalls this long at the first speed."""
CONSUMER_SETTLE_S = 0.1
"""A consumer shows at the outlet a moment before its inlet is open."""
LINGER_S = 0.5
"""liblsl discards what an inlet has not yet pulled when the outlet closes, so closing waits this long."""


def _check_options(recording: Recording, name: str, start_s: float) -> None:
    if not name or name != name.strip() or not name.isprintable():
        raise InputError(f"{name!r} cannot name a stream: give printable text with no space at either end.")
    if not recording.channels:
        raise InputError("The recording holds no signals: replay a file that has some.")
    if not 0 <= start_s < recording.duration_s:
        raise InputError(
            f"The start, {start_s:g} s, is outside the recording: give 0 to {recording.duration_s:g} s."
        )


class Replay:
    """One outlet for each rate, stamped in signal time. The outlets stay open from `start` to `stop`.

    The first `head_start_s` of signal go out at once, into buffers that are declared large enough for them.
    `wait_for_consumer` holds everything back until each outlet has an inlet. With `annotations`, a
    marker stream carries what that function gives. With `device`, it imitates a device and its faults.
    """

    def __init__(
        self,
        recording: Recording,
        *,
        name: str,
        speed: float = 1.0,
        start_s: float = 0.0,
        loop: bool = False,
        head_start_s: float = 0.0,
        backlog_s: float = 0.0,
        wait_for_consumer: bool = False,
        annotations: Callable[[], Sequence[Annotation]] | None = None,
        device: Device | None = None,
    ) -> None:
        _check_options(recording, name, start_s)
        self.name = name
        self.speed = speed
        self.paused = False
        if device and device.layout is Layout.WIDE:
            recording = Widened(recording)
        self._recording = recording
        self._new_outlet = partial(DeviceOutlet, device=device) if device else Outlet
        self._rates_hz = sorted({channel.rate_hz for channel in recording.channels}, reverse=True)
        self._loop = loop
        self._annotations = annotations
        self._markers: list[MarkerOutlet] = []
        self._head_start_s = head_start_s
        self._backlog_s = backlog_s
        self._skips_s: deque[float] = deque()
        self._wait_for_consumer = wait_for_consumer
        self._step_s = BLOCK_S
        if wait_for_consumer and device and Fault.RESTART in device.faults:
            # A step that outlasted a restart would send its end to the new outlet before that has a consumer.
            self._step_s = min(BLOCK_S, LASTS_S[Fault.RESTART] - 1)
        self._sent_s = float(start_s)
        self._read_s = -math.inf
        self._pushed_at = -math.inf
        self._outlets: list[Outlet] = []
        self._error: Exception | None = None
        self._stopping = threading.Event()
        self._finished = threading.Event()
        self._thread = threading.Thread(target=self._run, name="replay", daemon=True)

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.stop()

    @property
    def speed(self) -> float:
        """Seconds of signal a second. Like `paused`, it may be set from any thread."""
        return self._speed

    @speed.setter
    def speed(self, speed: float) -> None:
        if not 0 < speed < math.inf:
            raise InputError(f"The speed {speed:g} is not possible: give a number above 0, such as 1 or 30.")
        self._speed = speed

    @property
    def position_s(self) -> float:
        """How far into the recording the samples have been sent."""
        if self._loop:
            return self._sent_s % self._recording.duration_s
        return self._sent_s

    @property
    def stream_names(self) -> list[str]:
        if len(self._rates_hz) == 1:
            return [self.name]
        return [f"{self.name} {rate_hz:g} Hz" for rate_hz in self._rates_hz]

    @property
    def _every_outlet(self) -> list[Outlet | MarkerOutlet]:
        return [*self._outlets, *self._markers]

    @property
    def _must_await_consumers(self) -> bool:
        return self._wait_for_consumer and any(outlet.reopened for outlet in self._outlets)

    def start(self) -> Self:
        """Open the outlets and begin to send. A replay runs once."""
        zero_stamp = liblsl.load().local_clock() - self._sent_s
        try:
            self._open_outlets(ReplayStamps(zero_stamp=zero_stamp, start_s=self._sent_s))
        except RuntimeError as error:
            raise InputError(
                "LSL could not open an outlet: close other senders, or raise PortRange."
            ) from error
        self._thread.start()
        return self

    def _open_outlets(self, replay_stamps: ReplayStamps) -> None:
        backlog_s = self._head_start_s + max(BUFFER_S, self._backlog_s, STALL_ALLOWED_S * self.speed)
        if not self._loop:
            backlog_s = min(backlog_s, self._recording.duration_s + 1.0)
        self._outlets = [
            self._new_outlet(
                self._recording,
                rate_hz,
                name=name,
                source_id=f"{REPLAY_TAG}{self.name}:{number}",
                replay_stamps=replay_stamps,
                backlog_s=backlog_s,
            )
            for number, (rate_hz, name) in enumerate(zip(self._rates_hz, self.stream_names, strict=True))
        ]
        if self._annotations:
            markers = MarkerOutlet(
                self._annotations,
                self._recording.duration_s,
                replay_stamps=replay_stamps,
                origin=self._recording.origin,
                name=f"{self.name} markers",
                source_id=f"{REPLAY_TAG}{self.name}:markers",
            )
            self._markers = [markers]

    def skip(self, duration_s: float) -> None:
        """Send some signal at once, even while paused. `backlog_s` makes room for it in the buffers."""
        self._skips_s.append(duration_s)

    def wait(self, timeout_s: float | None = None) -> bool:
        """Whether the replay has ended or been stopped. Raises what reading the recording raised."""
        finished = self._finished.wait(timeout_s)
        if self._error:
            raise self._error
        return finished

    def stop(self) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()
        if any(outlet.has_consumer for outlet in self._outlets):
            time.sleep(max(0.0, self._pushed_at + LINGER_S - time.monotonic()))
        for outlet in self._every_outlet:
            outlet.close()
        self._outlets = []
        self._markers = []
        self._finished.set()

    def _run(self) -> None:
        try:
            self._await_consumers()
            self._play()
        except Exception as error:
            self._error = error
        finally:
            self._finished.set()

    def _await_consumers(self) -> None:
        if self._wait_for_consumer:
            while not self._stopping.is_set() and not all(each.has_consumer for each in self._every_outlet):
                self._stopping.wait(PUSH_EVERY_S)
            self._stopping.wait(CONSUMER_SETTLE_S)
        for outlet in self._outlets:
            outlet.reopened = False

    def _play(self) -> None:
        """The position due is the speed's integral over the clock, so lateness never adds up."""
        blocks = self._blocks(self._sent_s)
        end_s = math.inf if self._loop else self._recording.duration_s
        due_s = self._sent_s + self._head_start_s
        self._send(blocks, min(due_s, end_s))
        before = time.monotonic()
        while self._sent_s < end_s and not self._stopping.is_set():
            time.sleep(PUSH_EVERY_S - time.monotonic() % PUSH_EVERY_S)
            now = time.monotonic()
            if not self.paused:
                due_s += (now - before) * self.speed
            while self._skips_s:
                due_s += self._skips_s.popleft()
            self._send(blocks, min(due_s, end_s))
            before = now
            if self._must_await_consumers:
                self._await_consumers()
                due_s = self._sent_s
                before = time.monotonic()

    def _send(self, blocks: Iterator[tuple[list[Chunk], float]], until_s: float) -> None:
        while self._sent_s < until_s and not self._stopping.is_set():
            step_s = min(until_s, self._sent_s + self._step_s)
            while self._read_s < step_s:
                self._read(blocks)
            for outlet in self._every_outlet:
                outlet.push(step_s)
            self._sent_s = step_s
            self._pushed_at = time.monotonic()
            if self._must_await_consumers:
                return

    def _read(self, blocks: Iterator[tuple[list[Chunk], float]]) -> None:
        """Queue a block. All that lies before its start is then known to be queued."""
        block, shift_s = next(blocks, ([], math.inf))
        for outlet in self._outlets:
            outlet.add(block, shift_s)
        self._read_s = shift_s + min((chunk.start_s for chunk in block), default=0.0)

    def _blocks(self, start_s: float) -> Iterator[tuple[list[Chunk], float]]:
        """The blocks from a time on, each with what its lap adds to its times."""
        channels = range(len(self._recording.channels))
        shift_s = 0.0
        while True:
            for block in self._recording.blocks(channels, start_s=start_s, block_s=BLOCK_S):
                yield block, shift_s
            if not self._loop:
                return
            start_s = 0.0
            shift_s += self._recording.duration_s
            yield [], shift_s
