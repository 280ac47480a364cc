"""What one run through an XDF file tells: its channels, its length, and what the clock rules did to it."""

import math
from array import array
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

from breathwatch.files.limits import check_duration
from breathwatch.files.xdf.batches import batches
from breathwatch.files.xdf.file import XdfFile
from breathwatch.stream.channels import Channel
from breathwatch.stream.clocks.aligner import Aligned, Aligner
from breathwatch.stream.clocks.timebase import StreamNotice
from breathwatch.stream.recording import Annotation

_MOST_NOTICES = 20


def feeds(file: XdfFile, aligner: Aligner) -> Iterator[Aligned]:
    """The whole file. The feeds are the same in each run, whichever channels are wanted."""
    for batch, _ in batches(file):
        if isinstance(batch, list):
            yield from aligner.drain(batch)
    yield from aligner.drain(aligner.closings())


class Survey:
    """`known_rates_hz` gives the connections whose true rate is used from their first sample on."""

    def __init__(self, file: XdfFile, *, known_rates_hz: Mapping[int, float]) -> None:
        self.known_rates_hz = known_rates_hz
        self.aligner = Aligner(zero_stamp=file.zero_stamp, known_rates_hz=known_rates_hz)
        self.duration_s = 0.0
        self.markers: list[Annotation] = []
        self.starts_s: dict[str, array[float]] = defaultdict(lambda: array("d"))
        """By stream, for each feed up to its last, where its samples begin; infinite if it gave none."""
        self.lag_s = 0.0
        """The furthest that samples lie behind others that came before them."""
        self._rates_hz: dict[int, set[float]] = defaultdict(set)
        self._notices: list[StreamNotice] = []
        channels: tuple[Channel, ...] = ()
        for number, aligned in enumerate(feeds(file, self.aligner)):
            channels = aligned.channels or channels
            self._follow(number, aligned, channels)
            check_duration(file.path, self.duration_s)
        self.channels = tuple(
            replace(channel, rate_hz=max(self._rates_hz[at], default=channel.rate_hz))
            for at, channel in enumerate(channels)
        )
        """Each at the highest rate that it had, which has room for all its samples."""

    def _follow(self, number: int, aligned: Aligned, channels: tuple[Channel, ...]) -> None:
        self.markers += aligned.markers
        self._notices += [notice for notice in aligned.notices if notice.rebased]
        reached_s = self.duration_s
        for chunk in aligned.chunks:
            if len(chunk.samples):
                channel = channels[chunk.channel]
                self._rates_hz[chunk.channel].add(channel.rate_hz)
                self.duration_s = max(self.duration_s, chunk.start_s + len(chunk.samples) / channel.rate_hz)
                self.lag_s = max(self.lag_s, reached_s - chunk.start_s)
                starts_s = self.starts_s[channel.stream]
                starts_s.extend([math.inf] * (number + 1 - len(starts_s)))
                starts_s[number] = min(starts_s[number], chunk.start_s)

    @property
    def rate_changes(self) -> int:
        return sum(len(rates_hz) - 1 for rates_hz in self._rates_hz.values() if rates_hz)

    @property
    def samples_dropped(self) -> int:
        return sum(report.samples_dropped for report in self.aligner.streams())

    def repairs(self) -> list[str]:
        """Each way in which what comes out differs from the file's samples and stamps."""
        said = [f"At {notice.time_s:.0f} s: {notice.text}" for notice in self._notices[:_MOST_NOTICES]]
        more = len(self._notices) - _MOST_NOTICES
        if more > 0:
            said.append(f"Stamps were rebased {more} more times.")
        for at, channel in enumerate(self.channels):
            rates_hz = sorted(self._rates_hz[at])
            if len(rates_hz) > 1:
                said.append(
                    f"{channel.stream} ran at {rates_hz[0]:g} to {rates_hz[-1]:g} Hz; "
                    f"samples are repeated to give {rates_hz[-1]:g} Hz throughout."
                )
        for report in self.aligner.streams():
            name = report.name
            received = report.samples_received
            if received and not report.rate_hz:
                said.append(f"All {received} samples of {name} are left out: their stamps show no rate.")
            elif report.rate_hz != report.declared_rate_hz:
                declared = "no rate"
                if report.declared_rate_hz:
                    declared = f"{report.declared_rate_hz:g} Hz"
                said.append(f"{name} declares {declared} and is read at {report.rate_hz:g} Hz.")
            if report.samples_dropped:
                said.append(
                    f"{report.samples_dropped} of the {received} samples of {name} are left out: "
                    "their stamps are unusable, before the start, or of a time that other samples fill."
                )
            if report.slips:
                said.append(
                    f"{report.slips} single samples of {name} are repeated or skipped to follow its clock."
                )
        return list(dict.fromkeys(said))


def survey(file: XdfFile) -> Survey:
    """A wrong rate shows only after half a minute, so a file with one is run again at the rate found."""
    first = Survey(file, known_rates_hz={})
    if not (first.rate_changes and first.aligner.corrected_rates_hz):
        return first
    second = Survey(file, known_rates_hz=first.aligner.corrected_rates_hz)
    better = second.rate_changes < first.rate_changes and second.samples_dropped <= first.samples_dropped
    if better:
        return second
    return first
