"""All that is known of one night. It has no live part, so a stored night is one too."""

import math
from collections.abc import Iterable, Sequence
from datetime import date, time

from breathwatch.estimators.events import Event
from breathwatch.files.scoring.account import Account, account_of
from breathwatch.files.scoring.rules import NO_RULES, ScoringRules
from breathwatch.files.scoring.scoring import Scoring
from breathwatch.night.history import History
from breathwatch.night.log import Log
from breathwatch.night.scored_events import with_arousals, with_episode_types, with_stages
from breathwatch.pipeline.catalogue import MEASURES, Settings
from breathwatch.pipeline.custom import described, installed
from breathwatch.pipeline.kind import Measure
from breathwatch.pipeline.results import Notice, Results
from breathwatch.stream.channels import Channel, Origin, Sensor
from breathwatch.stream.recording import Annotation


def _onset(event: Event) -> tuple[float, float, str]:
    return event.onset_s, event.duration_s, event.kind


class Night:
    """One thread changes a night, through its methods. Any thread may read it."""

    def __init__(self, name: str, settings: Settings | None = None, *, waveforms: bool = True) -> None:
        self.name = name
        self.settings = settings or Settings()
        self.history = History(waveforms=waveforms)
        self.log = Log()
        self.custom, self.load_failures = installed()
        self.measures = MEASURES | {custom.name: described(custom) for custom in self.custom}
        self.measures |= {name: Measure(name, name, "", 2, (), "") for name in self.load_failures}
        self.origin = Origin.DEVICE
        self.start_time: time | None = None
        self.study = ""
        """What the user called the night when it was recorded."""
        self.date: date | None = None
        """The day on which it began; only for a night that we recorded."""
        self.repairs: tuple[str, ...] = ()
        self.channels: tuple[Channel, ...] = ()
        self.sensors: tuple[Sensor, ...] = ()
        self.time_s = 0.0
        """How far the foremost channel has come."""
        self.failures: tuple[str, ...] = ()
        """A sentence for each estimator that has failed at any time."""
        self.ongoing: tuple[Event, ...] = ()
        self._annotations: list[Annotation] = []
        self._scoring = (0, Scoring())
        self._rules = NO_RULES
        self._accounts: Sequence[Account] = ()
        self._revision = 0
        self._events: tuple[object, list[Event]] = (None, [])
        for failed, error in self.load_failures.items():
            self.notify(f"{failed} failed to load: {error}")

    def set_source(self, origin: Origin, start_time: time | None, repairs: Iterable[str] = ()) -> None:
        """Say where the samples come from. A start time, once known, stays."""
        self.origin, self.start_time, self.repairs = origin, self.start_time or start_time, tuple(repairs)

    def drop_custom(self, name: str, why: str) -> None:
        """Leave a custom measure out of every pipeline that is built from here on."""
        self.custom = tuple(custom for custom in self.custom if custom.name != name)
        self.load_failures = {**self.load_failures, name: why}
        self.notify(f"The measure {name} failed: {why}.")

    def set_start_time(self, start_time: time) -> None:
        self.start_time = start_time

    def set_montage(self, channels: Sequence[Channel], sensors: Sequence[Sensor]) -> None:
        # In this order, a reader never finds a sensor without its channel.
        self.channels = tuple(channels)
        self.sensors = tuple(sensors)

    def add_failures(self, failures: Iterable[str]) -> None:
        self.failures = tuple(dict.fromkeys([*self.failures, *failures]))

    def advance(self, time_s: float) -> None:
        self.time_s = time_s

    def add(self, results: Results, ongoing: Iterable[Event] = ()) -> None:
        """Keep what became final, and replace the events that are not."""
        self.history.add(results)
        before, self.ongoing = self.ongoing, tuple(ongoing)
        self._revision += bool(before or self.ongoing or results.events or results.candidates)

    def notify(self, text: str, time_s: float | None = None) -> None:
        self.history.add(Results(notices=[Notice(self.time_s if time_s is None else time_s, text)]))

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
        self._annotations, self._scoring = list(annotations), (0, Scoring())
        self._revision += 1

    def scoring_accounts(self) -> Sequence[Account]:
        """What each scoring file gave; without one, what the night's own annotations did."""
        if self._accounts or not self._annotations:
            return self._accounts
        return [account_of(self._annotations[:], self.time_s)]

    @property
    def annotation_count(self) -> int:
        return len(self._annotations)

    @property
    def scoring(self) -> Scoring:
        count, scoring = self._scoring
        if count != len(annotations := self._annotations[:]):
            self._scoring = len(annotations), (scoring := Scoring.of(annotations))
        return scoring

    def events(self, start_s: float = 0.0, end_s: float = math.inf) -> list[Event]:
        """The events that touch a span, those not yet final among them, with all that the scoring adds."""
        key, events = self._events
        if key != (now := (self._revision, self.annotation_count)):
            self._events = now, (events := self._all_events())
        return [event for event in events if event.onset_s <= end_s and event.end_s >= start_s]

    def _all_events(self) -> list[Event]:
        ongoing, final, scoring = self.ongoing, self.history.events(), self.scoring
        settled = {(event.onset_s, event.kind.is_apnea or event.kind) for event in final[-50:]}
        events = sorted(
            final + [e for e in ongoing if (e.onset_s, e.kind.is_apnea or e.kind) not in settled], key=_onset
        )
        # The AASM's rule with 4% takes no account of arousals.
        if scoring.arousals and self.settings.breathing.scoring.hypopnea_desaturation < 4:
            events = with_arousals(events, self.history.candidates(), scoring.arousals)
        return with_episode_types(with_stages(events, scoring.stages) if scoring.stages else events)

    @property
    def clock_s(self) -> float:
        """Seconds after midnight at time zero; plots add it to every time."""
        start = self.start_time
        return 3600.0 * start.hour + 60 * start.minute + start.second if start else 0.0

    def clock(self, time_s: float) -> str:
        """The time of day, as HH:MM:SS."""
        minutes, second = divmod(int(self.clock_s + time_s) % 86_400, 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"
