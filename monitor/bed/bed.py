"""A live bed: its night, and what only matters while that night is being watched."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict

from breathwatch.estimators.series import Series, State
from breathwatch.monitor.alerts.alerts import AlertLimits, Alerts
from breathwatch.monitor.alerts.apnea_clock import ApneaClock
from breathwatch.monitor.alerts.cause import Cause
from breathwatch.monitor.alerts.signal_alerts import SignalAlerts
from breathwatch.monitor.alerts.technical import technical_causes
from breathwatch.monitor.bed.journal import Journal, WriteEntry
from breathwatch.monitor.bed.listeners import Listeners
from breathwatch.monitor.bed.marks import Marks
from breathwatch.monitor.bed.provisional import Provisional
from breathwatch.monitor.bed.readings import Readings
from breathwatch.monitor.freshness import Freshness
from breathwatch.night.analysis.analyser import Analyser
from breathwatch.night.night import Night
from breathwatch.pipeline.results import Results
from breathwatch.pipeline.settings.settings import Settings
from breathwatch.stream.channels import Chunk
from breathwatch.stream.roles.assignment import Choice


class Bed:
    """Holds the parts of a bed, and hands each step's results to them.

    One thread feeds its analyser. Any thread may read it.
    """

    def __init__(
        self,
        name: str,
        *,
        choices: Sequence[Choice] = (),
        settings: Settings | None = None,
        limits: AlertLimits | None = None,
        stage: bool = False,
    ) -> None:
        self.name = name
        self.night = Night(name, settings)
        self.freshness = Freshness()
        self.analyser = Analyser(
            self.night, choices, on_chunks=self._heard, on_results=self._found, stage=stage
        )
        self._journal = Journal()
        self._clock = ApneaClock(self.freshness)
        self.alerts = Alerts(self.night.log, limits)
        self.alerts.subscribe(lambda alert: self._journal.add("alert", asdict(alert)))
        self.marks = Marks(self.night, self.freshness, self.alerts, self._journal)
        self.readings = Readings(self.analyser, self.freshness, self._clock, self.marks, self.alerts)
        self.activity = ""
        """What the source of samples is doing, in a sentence."""
        self.version = 0
        """Rises with every step of the pipeline."""
        self._signal_alerts = SignalAlerts(self.alerts)
        self.listeners = Listeners(name)
        self._listeners: list[Callable[[Results], None]] = []
        self._provisional = Provisional(self.analyser)
        self._refresh = self.listeners.guarded(
            "The provisional ventilation", lambda results: self._provisional.refresh()
        )

    def subscribe(self, listener: Callable[[Results], None], title: str = "A listener") -> None:
        """Give it each step's results while the bed is live, in the feeding thread. It must not wait."""
        self._listeners.append(self.listeners.guarded(title, listener))

    def read_back(self) -> None:
        """What is fed from here on is the earlier part of the night, and no news."""
        self._journal.read_back()

    def go_live(self, write: WriteEntry) -> None:
        if not self._journal.live:  # Values that were read back are as old as the outage.
            self.freshness.expire()
        self._journal.go_live(write)

    def start_afresh(self) -> None:
        """Drop the estimators, after a failure that none of their guards caught."""
        self.analyser.abandon()
        self._provisional.clear()
        self.alerts.end_tracked(self.night.time_s)

    def set_activity(self, activity: str) -> None:
        self.activity = activity

    def add_note(self, text: str, time_s: float) -> None:
        self.night.log.add_note(text, time_s)
        self._journal.add("note", {"time_s": time_s, "text": text})

    def set_limits(self, limits: AlertLimits) -> None:
        self.alerts.set_limits(limits)
        self._journal.add("limits", asdict(limits))

    def check(self, others: Iterable[Cause] = ()) -> None:
        """Raise and end the technical alerts, with these causes beside its own. Any thread may call it."""
        self.alerts.update([*others, *technical_causes(self.analyser, self.freshness)], self.night.time_s)

    @property
    def spo2_is_low(self) -> bool:
        return self._signal_alerts.spo2_is_low and self.readings.measure("spo2").state is not State.STALE

    def provisional_ventilation(self) -> Series | None:
        """From the last final value up to the present. It is worked out only while this is being called."""
        series = self._provisional.look()
        if series and self.readings.measure("ventilation").state is State.OK:
            return series
        return None

    def _heard(self, chunks: Sequence[Chunk]) -> None:
        self.freshness.note_chunks(chunks, self.night.channels)

    def _found(self, results: Results) -> None:
        self.freshness.note_results(results, (sensor.channel for sensor in self.night.sensors))
        breathing = self._clock.update(results, self.night.ongoing)
        if self._journal.live:
            self._refresh(results)
        self.version += 1
        if self._journal.live:
            self._signal_alerts.update(results, breathing, self.night.ongoing, restart_s=self.marks.restart_s)
            for event in results.events:
                self._journal.add("event", asdict(event))
            for listener in self._listeners:
                listener(results)
