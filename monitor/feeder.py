"""From packets to a bed: the same steps for live streams and for a recording of them."""

from collections.abc import Callable, Iterable
from datetime import time

from breathwatch.files.journal import Entry
from breathwatch.files.limits import check_duration
from breathwatch.files.xdf import XdfFile
from breathwatch.files.xdf_batches import batches
from breathwatch.monitor.alerts import Alert, AlertKind, AlertLimits
from breathwatch.monitor.bed import Bed
from breathwatch.stream.aligner import Aligner
from breathwatch.stream.packets import Packet
from breathwatch.stream.roles import Choice


class Feeder:
    def __init__(self, bed: Bed, zero_stamp: float | None = None) -> None:
        self.bed = bed
        self.aligner = Aligner(zero_stamp=zero_stamp)

    def feed(self, packets: Iterable[Packet]) -> None:
        bed, aligner = self.bed, self.aligner
        for aligned in aligner.drain(packets):
            if aligned.channels is not None:
                bed.origin, bed.start_time = aligner.origin, bed.start_time or aligner.start_time
                bed.attach(aligned.channels)
                aligner.wanted = set(bed.wanted)
            bed.annotations += aligned.markers
            bed.feed(aligned.chunks)
            for time_s, text in aligned.notices:
                bed.notify(text, time_s)

    def choose(self, choices: tuple[Choice, ...]) -> None:
        """Change what the channels are used for, from here on."""
        self.bed.choices = choices
        if self.bed.channels:
            self.bed.attach(self.bed.channels)
            self.aligner.wanted = set(self.bed.wanted)

    def read(
        self, file: XdfFile, *, recorded_choices: bool = True, progress: Callable[[float], None] | None = None
    ) -> None:
        """Feed all that a recording holds. Its streams are left open, as a crash leaves them."""
        for item, share in batches(file):
            if not isinstance(item, Entry):
                self.feed(item)
                check_duration(file.path, self.aligner.time_s)
            elif recorded_choices or item.kind not in ("setup", "choices"):
                try:
                    self._apply(item)
                except (KeyError, TypeError, ValueError):
                    self.bed.notify(f"A damaged {item.kind!r} entry of the journal was skipped.")
            if progress:
                progress(share)

    def _apply(self, entry: Entry) -> None:
        facts = entry.facts
        if entry.kind in ("setup", "choices"):
            self.choose(tuple(Choice.of(fields) for fields in facts["choices"]))
        elif entry.kind == "zero":
            self.bed.start_time = time.fromisoformat(facts["start_time"])
        elif entry.kind == "alert":
            self.bed.alerts.restore(Alert(**{**facts, "kind": AlertKind(facts["kind"])}))
        elif entry.kind == "limits":
            self.bed.alerts.limits = AlertLimits(**facts)
        elif entry.kind == "note":
            self.bed.add_note(str(facts["text"]), float(facts["time_s"]))
