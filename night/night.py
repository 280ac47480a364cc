"""All that is known of one night. It has no live part, so a stored night is one too."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, time

from breathwatch.estimators.events import Event, EventKind
from breathwatch.files.edits import Edit
from breathwatch.files.scoring.account import Account, account_of
from breathwatch.files.scoring.rules import NO_RULES, ScoringRules
from breathwatch.files.scoring.scoring import Scoring
from breathwatch.files.scoring.terms import mark_of, marks_stage
from breathwatch.night.event_details import with_arousals, with_episode_types, with_stages
from breathwatch.night.history.history import History
from breathwatch.night.history.partial_history import PartialHistory
from breathwatch.night.log import Log
from breathwatch.night.stage_rows import (
    LONGEST_STAGED_S,
    AutomaticStages,
    StageRow,
    StageSource,
    epochs_of,
    rows_without,
)
from breathwatch.night.uncounted import (
    Spans,
    Uncounted,
    UncountedCause,
    joined,
    marked_spans,
)
from breathwatch.pipeline.catalogue import MEASURES
from breathwatch.pipeline.custom.plugins import described, installed
from breathwatch.pipeline.failure import Failure
from breathwatch.pipeline.kind import Measure
from breathwatch.pipeline.results import Notice, Results, Topic
from breathwatch.pipeline.settings.settings import Settings
from breathwatch.stream.channels import Channel, Origin, Sensor
from breathwatch.stream.recording import Annotation

_KEPT_HISTORIES = 16


def _onset(event: Event) -> tuple[float, float, str]:
    return event.onset_s, event.duration_s, event.kind


def _identity(event: Event) -> tuple[float, object]:
    """An apnea may get another type when it becomes final."""
    if event.kind.is_apnea:
        return event.onset_s, EventKind.APNEA
    return event.onset_s, event.kind


class Night:
    """One thread changes a night, through its methods. Any thread may read it.

    It holds what was detected, and what a scorer supplied.
    `EditedNight` is the same night as a reviewer left it.
    """

    edits: tuple[Edit, ...] = ()
    """A reviewer's, in the order in which they apply. Only an `EditedNight` has any."""
    span: tuple[float, float] | None = None
    """The start and end of the only part that is kept. Only an `EditedNight` has one."""

    def __init__(self, name: str, settings: Settings | None = None, *, waveforms: bool = True) -> None:
        self.name = name
        self.settings = settings or Settings()
        self.history = History(waveforms=waveforms)
        # Costly indices are remembered for each history, so the same spans must give the same one.
        self._partials: dict[Spans, History] = {}
        self.log = Log()
        self.custom, self.load_failures = installed()
        self.measures = MEASURES | {custom.name: described(custom) for custom in self.custom}
        for failed in self.load_failures:
            self.measures[failed] = Measure(failed, title=failed, unit="", decimals=2, needs=(), meaning="")
        self.origin = Origin.DEVICE
        self.start_time: time | None = None
        self.bed = ""
        """Of a stored night that we recorded: where that was."""
        self.study = ""
        """What the user called the night when it was recorded."""
        self.date: date | None = None
        """The day on which it began; only for a night that we recorded."""
        self.repairs: tuple[str, ...] = ()
        self.channels: tuple[Channel, ...] = ()
        self.sensors: tuple[Sensor, ...] = ()
        self.time_s = 0.0
        """How far the foremost channel has come."""
        self.signal_from_s = 0.0
        """No stream had a sample before this, so the time does not count."""
        self.failures: tuple[Failure, ...] = ()
        """Each estimator that has failed at any time."""
        self.ongoing: tuple[Event, ...] = ()
        self._annotations: list[Annotation] = []
        self._scoring = (0, Scoring())
        self.automatic_stages = AutomaticStages()
        """Another object whenever they are renewed."""
        self._rules = NO_RULES
        self._accounts: Sequence[Account] = ()
        self._revision = 0
        self._events: tuple[object, list[Event]] = (None, [])
        for failed, error in self.load_failures.items():
            self.notify(f"{failed} failed to load: {error}")

    def set_source(self, origin: Origin, start_time: time | None, repairs: Iterable[str] = ()) -> None:
        """Say where the samples come from. A start time, once known, stays."""
        self.origin = origin
        self.start_time = self.start_time or start_time
        self.repairs = tuple(repairs)

    def drop_custom(self, name: str, why: str) -> None:
        """Leave a custom measure out of every pipeline that is built from here on."""
        self.custom = tuple(custom for custom in self.custom if custom.name != name)
        self.load_failures = {**self.load_failures, name: why}
        self.notify(f"The measure {name} failed: {why}.")

    def set_study(self, study: str) -> None:
        self.study = study

    def set_date(self, day: date | None) -> None:
        self.date = day

    def set_bed(self, bed: str) -> None:
        self.bed = bed

    def set_start_time(self, start_time: time) -> None:
        self.start_time = start_time

    def set_signal_from(self, time_s: float) -> None:
        self.signal_from_s = time_s

    def set_montage(self, channels: Sequence[Channel], sensors: Sequence[Sensor]) -> None:
        # In this order, a reader never finds a sensor without its channel.
        self.channels = tuple(channels)
        self.sensors = tuple(sensors)

    def add_failures(self, failures: Iterable[Failure]) -> None:
        self.failures = tuple(dict.fromkeys([*self.failures, *failures]))

    def advance(self, time_s: float) -> None:
        self.time_s = time_s

    def add(self, results: Results, ongoing: Iterable[Event] = ()) -> None:
        """Keep what became final, and replace the events that are not."""
        self.history.add(results)
        before = self.ongoing
        self.ongoing = tuple(ongoing)
        if before or self.ongoing or results.events or results.candidates or results.withdrawals:
            self._revision += 1

    def notify(self, text: str, time_s: float | None = None, *, topic: Topic = Topic.OTHER) -> None:
        """Add a notice, by default at the present."""
        if time_s is None:
            time_s = self.time_s
        self.history.add(Results(notices=[Notice(time_s, text, topic)]))

    def use_terms(self, rules: ScoringRules) -> None:
        """Read the annotations that are added from here on with the user's own terms."""
        self._rules = rules

    def annotate(self, annotations: Iterable[Annotation]) -> None:
        """Add stages, scored events and markers."""
        self._annotations += [self._rules.applied(each) for each in annotations]

    def replace_annotations(
        self, annotations: Iterable[Annotation], accounts: Sequence[Account] = ()
    ) -> None:
        self._accounts = accounts
        self._annotations = list(annotations)
        self._scoring = (0, Scoring())
        self._revision += 1

    def scoring_accounts(self) -> Sequence[Account]:
        """What each scoring file gave; without one, what the night's own annotations did."""
        if self._accounts or not self._annotations:
            return self._accounts
        return [account_of(self._annotations[:], self.time_s)]

    @property
    def annotation_count(self) -> int:
        return len(self._annotations)

    def set_automatic_stages(self, rows: Iterable[StageRow], *, provisional: bool = False) -> None:
        """Replace them, but for those too old to be staged again. Any thread may call it."""
        new = sorted(rows)
        since_s = 0.0
        if new:
            since_s = min(new[0].onset_s, new[-1].end_s - LONGEST_STAGED_S)
        old = [row for row in self.automatic_stages.rows if row.end_s <= since_s]
        self.automatic_stages = AutomaticStages([*old, *new], provisional=provisional)

    def drop_scored_stages(self) -> None:
        self._annotations = [each for each in self._annotations if not marks_stage(each.text)]
        self._scoring = (0, Scoring())
        self._revision += 1

    @property
    def stage_source(self) -> StageSource | None:
        """Where `scoring.stages` come from; None if there are none."""
        if self._scored().stages:
            return StageSource.SCORING
        if self.automatic_stages.rows:
            return StageSource.AUTOMATIC
        return None

    @property
    def stages_provisional(self) -> bool:
        """Whether the stages are automatic ones of a night that goes on, and may change."""
        return self.stage_source is StageSource.AUTOMATIC and self.automatic_stages.provisional

    def stage_rows(self) -> list[StageRow]:
        """`scoring.stages`, epoch by epoch, without the time that is cut out."""
        rows = list(epochs_of(self._scored().stages)) or self.automatic_stages.rows
        return rows_without(rows, joined(self._cut()), self.time_s)

    @property
    def scoring(self) -> Scoring:
        """What was scored or marked. If that has no stages, the automatic ones stand in."""
        scoring = self._scored()
        bouts = self.automatic_stages.bouts
        if bouts and not scoring.stages:
            return replace(scoring, stages=bouts)
        return scoring

    def _scored(self) -> Scoring:
        count, scoring = self._scoring
        annotations = self._annotations[:]
        if count != len(annotations):
            scoring = Scoring.of(annotations)
            self._scoring = len(annotations), scoring
        return scoring

    def events(self, start_s: float = 0.0, end_s: float = math.inf) -> list[Event]:
        """The events that touch a stretch, those not yet final included, with all that the scoring adds."""
        return [event for event in self._all_events() if event.onset_s <= end_s and event.end_s >= start_s]

    def edit_notices(self) -> list[Notice]:
        """A sentence for each edit that does not do what it seems to, as a removal that matches nothing."""
        return []

    def _all_events(self) -> list[Event]:
        key, events = self._events
        now = (self._revision, self.annotation_count, self.automatic_stages)
        if key != now:
            events = self._described(self.detected_events())
            self._events = now, events
        return events

    def detected_events(self) -> list[Event]:
        """By onset, as the pipeline and a scorer's arousals give them, before any edit."""
        ongoing = self.ongoing
        history = self.history_without(())
        final = history.events()
        settled = set(map(_identity, final[-50:]))
        unsettled = [event for event in ongoing if _identity(event) not in settled]
        events = sorted(final + unsettled, key=_onset)
        arousals = self.scoring.arousals
        # The AASM's rule with 4% takes no account of arousals.
        if arousals and self.settings.breathing.scoring.hypopnea_desaturation < 4:
            return with_arousals(events, history.candidates(), arousals)
        return events

    def _described(self, events: list[Event]) -> list[Event]:
        """With whether each lies in wake, and with the type of each episode."""
        stages = self.scoring.stages
        if stages:
            events = with_stages(events, stages)
        return with_episode_types(events)

    def history_without(self, spans: Spans) -> History:
        """All that was found outside these spans, whatever the edits."""
        if not spans:
            return self.history
        if len(self._partials) > _KEPT_HISTORIES:
            self._partials.clear()
        return self._partials.setdefault(spans, PartialHistory(self.history, spans, self.settings))

    def marks(self) -> list[Annotation]:
        """The annotations that tell of the lights and of pauses."""
        return [each for each in self._annotations[:] if mark_of(each.text)]

    def uncounted(self) -> list[Uncounted]:
        """The onset, end and cause of each span that counts in no index, by onset. They may overlap."""
        spans = (
            Uncounted(max(0.0, onset_s), min(end_s, self.time_s), why)
            for onset_s, end_s, why in self._uncounted()
        )
        return sorted(span for span in spans if span.end_s > span.onset_s)

    def uncounted_union(self) -> Spans:
        """The same time in spans that lie apart. An open one has no end, so it holds as the night grows."""
        return joined(self._uncounted())

    def withheld_union(self) -> Spans:
        """The same, less the time before the first sample, which holds no values to leave out."""
        return joined(span for span in self._uncounted() if span.why is not UncountedCause.BEFORE_SIGNAL)

    def _uncounted(self) -> list[Uncounted]:
        before_signal = Uncounted(0.0, self.signal_from_s, UncountedCause.BEFORE_SIGNAL)
        return [before_signal, *self._cut(), *marked_spans(self.marks())]

    def _cut(self) -> list[Uncounted]:
        """The spans that have no values and no events either."""
        return []

    @property
    def clock_s(self) -> float:
        """Seconds after midnight at time zero; plots add it to every time."""
        start = self.start_time
        if not start:
            return 0.0
        return 3600.0 * start.hour + 60 * start.minute + start.second

    def clock(self, time_s: float) -> str:
        """The time of day, as HH:MM:SS."""
        minutes, second = divmod(int(self.clock_s + time_s) % 86_400, 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"
