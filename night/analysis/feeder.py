"""From packets to a night: the same steps for live streams and for a recording of them."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, time

from breathwatch.files.limits import check_duration
from breathwatch.files.xdf.batches import batches
from breathwatch.files.xdf.file import XdfFile
from breathwatch.files.xdf.journal import Entry
from breathwatch.night.analysis.analyser import Analyser
from breathwatch.night.log import Alert, AlertKind, Mark
from breathwatch.night.night import Night
from breathwatch.night.uncounted import signal_from_s
from breathwatch.stream.channels import Channel, Chunk
from breathwatch.stream.clocks.aligner import Aligner
from breathwatch.stream.packets import Packet
from breathwatch.stream.recording import Annotation
from breathwatch.stream.roles.assignment import Choice

Tap = Callable[[Sequence[Chunk], Sequence[Channel]], None]

_WITH_CHOICES = ("setup", "choices")  # The entries of the journal that say what the channels are used for.


def add_mark(night: Night, mark: Mark, time_s: float) -> None:
    night.log.add_mark(mark, time_s)
    night.annotate([Annotation(time_s, duration_s=0.0, text=mark.value)])


def study_of(file: XdfFile) -> str:
    for entry in file.journal:
        if entry.kind == "setup":
            return str(entry.facts.get("study") or "")
    return ""


def date_of(file: XdfFile) -> date | None:
    """The day on which we began to record it; None for another program's file."""
    if not file.is_ours:
        return None
    for facts in (entry.facts for entry in file.journal if entry.kind == "zero"):
        with suppress(KeyError, TypeError, ValueError, OverflowError, OSError):
            if "date" in facts:
                return date.fromisoformat(facts["date"])
            return file.start_date() or date.fromtimestamp(facts["unix_time"])
    return None


class Feeder:
    def __init__(self, analyser: Analyser, zero_stamp: float | None = None) -> None:
        self.aligner = Aligner(zero_stamp=zero_stamp)
        self._analyser = analyser
        self._night = analyser.night
        self._tap: Tap | None = None
        self._analysed: set[int] = set()

    def set_tap(self, tap: Tap | None) -> None:
        """Give it the chunks of every channel from here on. What is analysed stays the same."""
        if tap != self._tap:
            self._tap = tap
            self._want(self._analysed)

    def _want(self, analysed: Iterable[int]) -> None:
        self._analysed = set(analysed)
        channels = self._night.channels
        if not channels:
            return
        if self._tap:
            self.aligner.want(range(len(channels)))
        else:
            self.aligner.want(self._analysed)

    def feed(self, packets: Iterable[Packet]) -> None:
        night = self._night
        analyser = self._analyser
        aligner = self.aligner
        for aligned in aligner.drain(packets):
            if aligned.channels is not None:
                night.set_source(aligner.origin, aligner.start_time)
                analyser.attach(aligned.channels)
                self._want(analyser.wanted)
            night.set_signal_from(signal_from_s(aligner.first_sample_s))
            night.annotate(aligned.markers)
            chunks = aligned.chunks
            if self._tap:
                self._tap(chunks, night.channels)
                if aligned.channels is None:
                    chunks = [chunk for chunk in chunks if chunk.channel in self._analysed]
            analyser.feed(chunks)
            for notice in aligned.notices:
                night.notify(notice.text, notice.time_s)

    def choose(self, choices: tuple[Choice, ...]) -> None:
        """Change what the channels are used for, from here on."""
        self._analyser.choose(choices)
        self._want(self._analyser.wanted)

    def read(
        self,
        file: XdfFile,
        *,
        recorded_choices: bool = True,
        progress: Callable[[float], None] | None = None,
        on_entry: Callable[[Entry], None] = lambda entry: None,
    ) -> None:
        """Feed all that a recording holds. Its streams are left open, as a crash leaves them.

        `on_entry` is given each entry of the journal, for those that only a live bed has a use for.
        """
        self.aligner.assume_start_time(file.start_time)
        self._night.set_study(study_of(file))
        self._night.set_date(date_of(file))
        for repair in file.journal_repairs:
            self._night.notify(repair)
        for item, share in batches(file):
            if isinstance(item, Entry):
                self._read_entry(item, on_entry, recorded_choices=recorded_choices)
            else:
                self.feed(item)
                check_duration(file.path, self.aligner.time_s)
            if progress:
                progress(share)
        self._end_alerts()

    def _read_entry(self, entry: Entry, on_entry: Callable[[Entry], None], *, recorded_choices: bool) -> None:
        if entry.kind == "setup":  # Each start of a monitor writes one.
            self._end_alerts()
        if entry.kind in _WITH_CHOICES and not recorded_choices:
            return
        try:
            self._apply(entry)
            on_entry(entry)
        except (KeyError, TypeError, ValueError):
            self._night.notify(f"A damaged {entry.kind!r} entry of the journal was skipped.")

    def _end_alerts(self) -> None:
        """Those that a stop or a crash cut short lasted until then. A cause that holds is raised anew."""
        for alert in self._night.log.alerts():
            if alert.ended_s is None:
                self._night.log.put_alert(replace(alert, ended_s=max(alert.time_s, self.aligner.time_s)))

    def _apply(self, entry: Entry) -> None:
        facts = entry.facts
        if entry.kind in _WITH_CHOICES and "choices" in facts:
            self.choose(tuple(Choice.of(fields) for fields in facts["choices"]))
        elif entry.kind == "zero" and "start_time" in facts:
            self._night.set_start_time(time.fromisoformat(facts["start_time"]))
        elif entry.kind == "alert":
            self._night.log.put_alert(Alert(**{**facts, "kind": AlertKind(facts["kind"])}))
        elif entry.kind == "mark":
            add_mark(self._night, Mark(facts["text"]), float(facts["time_s"]))
        elif entry.kind == "note":
            self._night.log.add_note(str(facts["text"]), float(facts["time_s"]))
