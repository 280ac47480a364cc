"""The thread that takes a bed's streams from LSL and feeds them to it."""

import logging
import threading
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Self

from breathwatch.monitor.bed import Bed
from breathwatch.monitor.warmup import kernels_ready
from breathwatch.stream.aligner import Aligner
from breathwatch.stream.packets import Packet
from breathwatch.stream.receiver import Receiver

log = logging.getLogger(__name__)

_POLL_S = 0.2


class Watch:
    """Monitors the named streams, or the one device in sight, until it is stopped."""

    def __init__(self, bed: Bed, streams: Sequence[str] = ()) -> None:
        self.bed = bed
        self.aligner = Aligner()
        self._receiver = Receiver(streams)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"bed {bed.name}", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join()

    def _run(self) -> None:
        ready, backlog = kernels_ready(), list[Packet]()
        while not self._stopping.is_set():
            backlog += self._receiver.poll(_POLL_S)
            self.bed.activity = self._receiver.status if ready.is_set() else "Preparing the estimators."
            if ready.is_set():
                self._analyse(backlog)
                backlog = []
        backlog += self._receiver.close()
        if ready.is_set():
            self._analyse(backlog)
            self.bed.finish()

    def _analyse(self, packets: list[Packet]) -> None:
        try:
            self._deliver(packets)
        except Exception:  # A night must outlast any one fault.
            log.exception("%s: the analysis failed and starts afresh", self.bed.name)
            self.bed.abandon()
            self.bed.notify("The analysis failed and started afresh.")

    def _deliver(self, packets: list[Packet]) -> None:
        bed, aligner = self.bed, self.aligner
        if not packets:
            bed.flush()
        while packets or aligner.pending:
            aligned, packets = aligner.feed(packets), []
            if aligned.channels is not None:
                zero = datetime.now() - timedelta(seconds=aligner.time_s)
                bed.origin, bed.start_time = (
                    aligner.origin,
                    bed.start_time or aligner.start_time or zero.time(),
                )
                bed.attach(aligned.channels)
                aligner.wanted = set(bed.wanted)
            bed.annotations += aligned.markers
            bed.feed(aligned.chunks)
            for time_s, text in aligned.notices:
                bed.notify(text, time_s)
