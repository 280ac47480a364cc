"""What one step of the pipeline found."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from breathwatch.estimators.events import Event
from breathwatch.estimators.series import TICK_S, Floats, Reason, Series
from breathwatch.estimators.windows import extend


@dataclass(frozen=True, slots=True)
class Trace:
    """A stretch of waveform for display."""

    first: int
    """Index of the first sample, counted from time zero."""
    rate_hz: float
    """Samples a second."""
    samples: Floats
    """NaN where there is no signal."""

    @property
    def end_s(self) -> float:
        """The time, in seconds, of the sample that comes next."""
        return (self.first + len(self.samples)) / self.rate_hz

    def followed_by(self, *later: "Trace") -> "Trace":
        """Join traces.

        Args:
            later: Traces of the same rate, in the order of time.

        Returns:
            One trace, with NaN between the parts. Where they overlap, the earlier one counts.
        """
        parts = [self.samples]
        end = self.first + len(self.samples)
        for trace in later:
            hole = max(0, trace.first - end)
            overlap = max(0, end - trace.first)
            parts += [np.full(hole, np.nan), trace.samples[overlap:]]
            end = max(end, trace.first + len(trace.samples))
        return replace(self, samples=np.concatenate(parts))


class Topic(Enum):
    """What a notice is about."""

    OTHER = auto()
    ROLES = auto()
    """Which channel has a role."""
    STAGING = auto()


@dataclass(frozen=True, order=True)
class Notice:
    """Something that people should know about the signals, such as a change of sensor."""

    time_s: float
    """When it happened, in seconds from time zero."""
    text: str
    """What happened, in words for people."""
    topic: Topic = field(default=Topic.OTHER, compare=False, repr=False)
    """What it is about, for programs."""

    def as_json(self) -> dict[str, object]:
        """The time and the text, as `summary.json` has them."""
        return {"time_s": self.time_s, "text": self.text}


@dataclass(frozen=True)
class Withdrawal:
    """A sensor proved to have been lost since some time before, so what it gave since then is void."""

    onset_s: float
    """The start of what is void, in seconds from time zero."""
    end_s: float
    """Its end, which is not included."""
    reason: Reason
    """What the void ticks give as their reason."""
    measures: tuple[str, ...] = ()
    """The names of the series, the tables and the kinds of episode that are concerned."""
    channel: int | None = None
    """The index of the channel whose quality is concerned, if any."""

    @classmethod
    def before(
        cls, tick: int, ticks: int, reason: int, measures: tuple[str, ...] = (), channel: int | None = None
    ) -> "Withdrawal":
        """Withdraw the ticks before the one at which a loss was recognised.

        Args:
            tick: The index of the tick of 0.5 s at which it was recognised.
            ticks: How many ticks before that are void.
            reason: The value of a `Reason`.
            measures: As the field.
            channel: As the field.

        Returns:
            The withdrawal that ends at `tick`.
        """
        return cls(
            onset_s=(tick - int(ticks)) * TICK_S,
            end_s=tick * TICK_S,
            reason=Reason(reason),
            measures=measures,
            channel=channel,
        )

    def apply(self, series: Series) -> None:
        """Void the ticks inside. Those that have a fault of their own keep it as their reason.

        Args:
            series: It is changed in place.
        """
        first = max(0, round(self.onset_s / TICK_S) - series.first)
        end = max(0, round(self.end_s / TICK_S) - series.first)
        values = series.values[first:end]
        reasons = series.reasons[first:end]
        values[:] = np.nan
        reasons[reasons <= int(Reason.NO_BREATH)] = self.reason

    def rows_left(self, table: NDArray[Any]) -> NDArray[Any]:
        """Take the void rows out of a table.

        Args:
            table: Breaths or cycles, with the fields `onset_s` and `duration_s`.

        Returns:
            The rows whose middle lies outside.
        """
        middle_s = table["onset_s"] + table["duration_s"] / 2
        left: NDArray[Any] = table[(middle_s < self.onset_s) | (middle_s >= self.end_s)]
        return left

    def events_left(self, events: Iterable[Event]) -> list[Event]:
        """Take the void time out of the episodes that are concerned.

        Args:
            events: Of any kinds. Those not named in `measures` stay as they are.

        Returns:
            The events, each episode without the end that lies inside. With under two cycles left, it is gone.
        """
        left = []
        for event in events:
            onset_s = event.onset_s
            if self.onset_s <= onset_s < self.end_s:
                onset_s = self.end_s
            end_s = event.end_s
            if self.onset_s < end_s <= self.end_s:
                end_s = self.onset_s
            if event.kind not in self.measures or (onset_s, end_s) == (event.onset_s, event.end_s):
                left.append(event)
                continue
            cycles = round((end_s - onset_s) / event.figures["cycle_s"])
            if cycles >= 2:
                figures = {**event.figures, "cycles": min(cycles, event.figures["cycles"])}
                left.append(replace(event, onset_s=onset_s, duration_s=end_s - onset_s, figures=figures))
        return left


class Missing(NamedTuple):
    """Samples that never came, or came without a value, whether or not they were bridged."""

    holes: int = 0
    """How many runs of such samples began."""
    duration_s: float = 0.0
    """The seconds of signal that they lack in all."""

    def plus(self, other: "Missing") -> "Missing":
        """The sum of these counts and those of `other`."""
        return Missing(self.holes + other.holes, self.duration_s + other.duration_s)


@dataclass(slots=True)
class Results:
    """Everything that became final in one update. Only a withdrawal revises anything.

    Times are seconds from time zero, and a series has a value for each tick of 0.5 s.
    """

    series: dict[str, Series] = field(default_factory=dict)
    """Measures by their column name in `series.csv`."""
    rows: dict[str, NDArray[Any]] = field(default_factory=dict)
    """Structured arrays by table name, such as `breaths`. The first field is the row's time."""
    events: list[Event] = field(default_factory=list)
    """Apneas, hypopneas, desaturations, episodes, gaps and losses of signal that are over."""
    notices: list[Notice] = field(default_factory=list)
    """What people should know about the signals, such as a change of sensor."""
    quality: dict[int, Series] = field(default_factory=dict)
    """By the index of each channel in use, 1 per tick of good signal, or the reason why it was not."""
    traces: dict[str, Trace] = field(default_factory=dict)
    """Waveforms for display: `airflow`, `eeg`, `chest` and `abdomen`."""
    details: dict[str, Any] = field(default_factory=dict)
    """The newest of what is too large for a series, such as `spectra`. None withdraws it."""
    withdrawals: list[Withdrawal] = field(default_factory=list)
    """Stretches, perhaps given out by earlier updates, that have no value after all."""
    candidates: list[Event] = field(default_factory=list)
    """Drops in airflow with no desaturation, which a scored arousal would make hypopneas."""
    pauses: dict[str, Series] = field(default_factory=dict)
    """For each source of airflow, by its roles joined with `+`, the seconds for which it has been still."""
    verdicts: dict[str, Series] = field(default_factory=dict)
    """For each source of airflow, 1 per tick in which it can be believed, or the reason why not."""
    breathing: Series | None = None
    """The state that both the apnea alert and the events read: the seconds of stillness so far."""
    missing: dict[int, Missing] = field(default_factory=dict)
    """By its index, what each channel in use has lacked since the update before, if anything."""

    def add(self, later: "Results") -> None:
        """Take in further results. Their withdrawals are listed, but not applied.

        Args:
            later: Results that follow these in time. They are not changed.
        """
        for name, series in later.series.items():  # As `extend`, whose call would cost much at every tick.
            if name in self.series:
                self.series[name] = self.series[name].followed_by(series)
            else:
                self.series[name] = series
        for channel, series in later.quality.items():
            extend(self.quality, channel, series)
        for source, series in later.pauses.items():
            extend(self.pauses, source, series)
        for source, series in later.verdicts.items():
            extend(self.verdicts, source, series)
        for name, rows in later.rows.items():
            extend_rows(self.rows, name, rows)
        for name, trace in later.traces.items():
            extend_trace(self.traces, name, trace)
        if later.breathing:
            if self.breathing:
                self.breathing = self.breathing.followed_by(later.breathing)
            else:
                self.breathing = later.breathing
        for channel, missing in later.missing.items():
            self.missing[channel] = missing.plus(self.missing.get(channel, Missing()))
        self.events += later.events
        self.candidates += later.candidates
        self.notices += later.notices
        self.withdrawals += later.withdrawals
        self.details |= later.details

    def shifted(self, by_s: int) -> "Results":
        """Move the results in time.

        Args:
            by_s: Whole seconds to add to every time.

        Returns:
            The same results, that much later. With no shift, this very object.
        """
        if not by_s:
            return self

        def later(group: dict[Any, Series]) -> dict[Any, Series]:
            return {key: shifted_series(series, by_s) for key, series in group.items()}

        rows = {name: table.copy() for name, table in self.rows.items()}
        for table in rows.values():
            table[time_field(table)] += by_s
        breathing = self.breathing
        if breathing:
            breathing = shifted_series(breathing, by_s)
        return Results(
            series=later(self.series),
            rows=rows,
            events=shifted_events(self.events, by_s),
            candidates=shifted_events(self.candidates, by_s),
            notices=[replace(notice, time_s=notice.time_s + by_s) for notice in self.notices],
            quality=later(self.quality),
            pauses=later(self.pauses),
            verdicts=later(self.verdicts),
            missing=self.missing,
            breathing=breathing,
            withdrawals=[
                replace(each, onset_s=each.onset_s + by_s, end_s=each.end_s + by_s)
                for each in self.withdrawals
            ],
            traces={
                name: replace(trace, first=trace.first + round(by_s * trace.rate_hz))
                for name, trace in self.traces.items()
            },
            details={name: _shifted_detail(detail, by_s) for name, detail in self.details.items()},
        )


def extend_rows(tables: dict[str, NDArray[Any]], name: str, rows: NDArray[Any]) -> None:
    """Add rows under a name, behind any that are already there."""
    if name in tables:
        rows = np.concatenate([tables[name], rows])
    tables[name] = rows


def extend_trace(traces: dict[str, Trace], name: str, trace: Trace) -> None:
    """Add a trace under a name, behind any that is already there."""
    if name in traces:
        trace = traces[name].followed_by(trace)
    traces[name] = trace


def shifted_series(series: Series, by_s: int) -> Series:
    first = series.first + round(by_s / series.step_s)
    return Series(first, series.values, series.reasons, series.step_s)


def shifted_events(events: list[Event], by_s: int) -> list[Event]:
    if not by_s:
        return events
    return [replace(event, onset_s=event.onset_s + by_s) for event in events]


def _shifted_detail(detail: Any, by_s: int) -> Any:
    if hasattr(detail, "time_s"):
        return replace(detail, time_s=detail.time_s + by_s)
    return detail


def time_field(table: NDArray[Any]) -> str:
    assert table.dtype.names
    return table.dtype.names[0]


def merged(steps: Sequence[Results]) -> Results:
    """Consecutive results as one, less what they withdraw."""

    def gathered(attribute: str) -> dict[Any, list[Any]]:
        parts: dict[Any, list[Any]] = {}
        for step in steps:
            for key, part in getattr(step, attribute).items():
                parts.setdefault(key, []).append(part)
        return parts

    def joined(attribute: str) -> dict[Any, Any]:
        wholes = {}
        for key, (first, *rest) in gathered(attribute).items():
            wholes[key] = first.followed_by(*rest) if rest else first
        return wholes

    results = Results(
        rows={name: np.concatenate(parts) for name, parts in gathered("rows").items()},
        events=[event for step in steps for event in step.events],
        candidates=[event for step in steps for event in step.candidates],
        notices=[notice for step in steps for notice in step.notices],
        details={name: parts[-1] for name, parts in gathered("details").items()},
        withdrawals=[withdrawal for step in steps for withdrawal in step.withdrawals],
        series=joined("series"),
        quality=joined("quality"),
        traces=joined("traces"),
        pauses=joined("pauses"),
        verdicts=joined("verdicts"),
        missing={channel: reduce(Missing.plus, parts) for channel, parts in gathered("missing").items()},
    )
    breathing = [step.breathing for step in steps if step.breathing]
    if breathing:
        results.breathing = breathing[0].followed_by(*breathing[1:])
    for withdrawal in results.withdrawals:
        _withdraw(withdrawal, results)
    return results


def _withdraw(withdrawal: Withdrawal, results: Results) -> None:
    results.events = withdrawal.events_left(results.events)
    for name in results.rows.keys() & withdrawal.measures:
        results.rows[name] = withdrawal.rows_left(results.rows[name])
    for name in results.series.keys() & withdrawal.measures:
        results.series[name] = _voided(results.series[name], withdrawal)
    channel = withdrawal.channel
    if channel is not None and channel in results.quality:
        results.quality[channel] = _voided(results.quality[channel], withdrawal)


def _voided(series: Series, withdrawal: Withdrawal) -> Series:
    """A copy, since series may share their reasons."""
    copy = replace(series, values=series.values.copy(), reasons=series.reasons.copy())
    withdrawal.apply(copy)
    return copy
