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
    rate_hz: float
    samples: Floats

    @property
    def end_s(self) -> float:
        return (self.first + len(self.samples)) / self.rate_hz

    def followed_by(self, *later: "Trace") -> "Trace":
        parts = [self.samples]
        end = self.first + len(self.samples)
        for trace in later:
            parts += [np.full(max(0, trace.first - end), np.nan), trace.samples[max(0, end - trace.first) :]]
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
    text: str
    topic: Topic = field(default=Topic.OTHER, compare=False, repr=False)

    def as_json(self) -> dict[str, object]:
        return {"time_s": self.time_s, "text": self.text}


@dataclass(frozen=True)
class Withdrawal:
    """A sensor proved to have been lost since some time before, so what it gave since then is void."""

    onset_s: float
    end_s: float
    reason: Reason
    measures: tuple[str, ...] = ()
    """The names of the series, the tables and the kinds of episode that are concerned."""
    channel: int | None = None
    """Whose quality is concerned."""

    @classmethod
    def before(
        cls, tick: int, ticks: int, reason: int, measures: tuple[str, ...] = (), channel: int | None = None
    ) -> "Withdrawal":
        """Of so many ticks before the one at which the loss was recognised."""
        return cls((tick - int(ticks)) * TICK_S, tick * TICK_S, Reason(reason), measures, channel)

    def apply(self, series: Series) -> None:
        """Void a series in place, but for the ticks that have a fault of their own."""
        first, end = (max(0, round(time_s / TICK_S) - series.first) for time_s in (self.onset_s, self.end_s))
        values = series.values[first:end]
        reasons = series.reasons[first:end]
        values[:] = np.nan
        reasons[reasons <= int(Reason.NO_BREATH)] = self.reason

    def rows_left(self, table: NDArray[Any]) -> NDArray[Any]:
        """The breaths or cycles whose middle lies outside."""
        middle_s = table["onset_s"] + table["duration_s"] / 2
        left: NDArray[Any] = table[(middle_s < self.onset_s) | (middle_s >= self.end_s)]
        return left

    def events_left(self, events: Iterable[Event]) -> list[Event]:
        """An episode loses the end that lies inside. With under two cycles left, it was none."""
        left = []
        for event in events:
            onset_s = self.end_s if self.onset_s <= event.onset_s < self.end_s else event.onset_s
            end_s = self.onset_s if self.onset_s < event.end_s <= self.end_s else event.end_s
            if event.kind not in self.measures or (onset_s, end_s) == (event.onset_s, event.end_s):
                left.append(event)
            elif (cycles := round((end_s - onset_s) / event.figures["cycle_s"])) >= 2:
                figures = {**event.figures, "cycles": min(cycles, event.figures["cycles"])}
                left.append(replace(event, onset_s=onset_s, duration_s=end_s - onset_s, figures=figures))
        return left


class Missing(NamedTuple):
    """Samples that never came, or came without a value, whether or not they were bridged."""

    holes: int = 0
    duration_s: float = 0.0

    def plus(self, other: "Missing") -> "Missing":
        return Missing(self.holes + other.holes, self.duration_s + other.duration_s)


@dataclass(slots=True)
class Results:
    """Everything that became final in one update. Only a withdrawal revises anything."""

    series: dict[str, Series] = field(default_factory=dict)
    """Measures by their column name in `series.csv`."""
    rows: dict[str, NDArray[Any]] = field(default_factory=dict)
    """Structured arrays by table name, such as `breaths`. The first field is the row's time."""
    events: list[Event] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    quality: dict[int, Series] = field(default_factory=dict)
    """For each channel in use, 1 per tick of good signal, or the reason why it was not."""
    traces: dict[str, Trace] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    """The newest of what is too large for a series, such as `spectra`. None withdraws it."""
    withdrawals: list[Withdrawal] = field(default_factory=list)
    """Stretches, perhaps given out by earlier updates, that have no value after all."""
    candidates: list[Event] = field(default_factory=list)
    """Drops in airflow with no desaturation, which a scored arousal would make hypopneas."""
    pauses: dict[str, Series] = field(default_factory=dict)
    """For each source of airflow, how long it has been still."""
    verdicts: dict[str, Series] = field(default_factory=dict)
    """For each source of airflow, 1 per tick in which it can be believed, or the reason why not."""
    breathing: Series | None = None
    """The state that both the apnea alert and the events read: for how long the patient has not breathed."""
    missing: dict[int, Missing] = field(default_factory=dict)
    """What each channel in use has lacked since the update before, if anything."""

    def add(self, later: "Results") -> None:
        """Take in further results."""
        for name, series in later.series.items():
            self.series[name] = self.series[name].followed_by(series) if name in self.series else series
        for name in (
            ("quality", "pauses", "verdicts") if later.quality or later.pauses or later.verdicts else ()
        ):
            for key, series in getattr(later, name).items():
                extend(getattr(self, name), key, series)
        for name, rows in later.rows.items():
            self.rows[name] = np.concatenate([self.rows[name], rows]) if name in self.rows else rows
        for name, trace in later.traces.items():
            self.traces[name] = self.traces[name].followed_by(trace) if name in self.traces else trace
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
        """The same results, later."""
        if not by_s:
            return self

        def later(group: dict[Any, Series]) -> dict[Any, Series]:
            return {
                key: Series(s.first + round(by_s / s.step_s), s.values, s.reasons, s.step_s)
                for key, s in group.items()
            }

        rows = {name: table.copy() for name, table in self.rows.items()}
        for table in rows.values():
            table[time_field(table)] += by_s
        return Results(
            series=later(self.series),
            rows=rows,
            events=[replace(event, onset_s=event.onset_s + by_s) for event in self.events],
            candidates=[replace(event, onset_s=event.onset_s + by_s) for event in self.candidates],
            notices=[replace(notice, time_s=notice.time_s + by_s) for notice in self.notices],
            quality=later(self.quality),
            pauses=later(self.pauses),
            verdicts=later(self.verdicts),
            missing=self.missing,
            breathing=self.breathing and later({"": self.breathing})[""],
            withdrawals=[
                replace(w, onset_s=w.onset_s + by_s, end_s=w.end_s + by_s) for w in self.withdrawals
            ],
            traces={
                name: replace(trace, first=trace.first + round(by_s * trace.rate_hz))
                for name, trace in self.traces.items()
            },
            details={
                name: replace(detail, time_s=detail.time_s + by_s) if hasattr(detail, "time_s") else detail
                for name, detail in self.details.items()
            },
        )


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
        return {
            key: first.followed_by(*rest) if rest else first
            for key, (first, *rest) in gathered(attribute).items()
        }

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
    )
    breathing = [step.breathing for step in steps if step.breathing]
    if breathing:
        results.breathing = breathing[0].followed_by(*breathing[1:])
    groups: tuple[dict[Any, Series], ...] = results.series, results.quality
    results.missing = {key: reduce(Missing.plus, parts) for key, parts in gathered("missing").items()}
    for withdrawal in results.withdrawals:
        results.events = withdrawal.events_left(results.events)
        for name in results.rows.keys() & withdrawal.measures:
            results.rows[name] = withdrawal.rows_left(results.rows[name])
        for group, keys in zip(groups, (withdrawal.measures, [withdrawal.channel]), strict=True):
            for key in group.keys() & keys:
                group[key] = series = group[
                    key
                ].followed_by()  # A copy, since series may share their reasons.
                withdrawal.apply(series)
    return results
