"""The spans of a night that count in no index, and what remains of events and stages without them."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import replace
from enum import StrEnum
from typing import NamedTuple

from breathwatch.estimators.events import REDUCTIONS, Event, EventKind
from breathwatch.files.scoring.rules import EPOCH_S
from breathwatch.files.scoring.scoring import Scoring
from breathwatch.files.scoring.terms import LIGHTS_OFF, LIGHTS_ON, PAUSED, RESUMED, mark_of
from breathwatch.stream.recording import Annotation

BRIEF_KINDS = (*REDUCTIONS, EventKind.DESATURATION)
"""Events that count whole or not at all."""
_CONNECTING_S = 10.0  # Any device's first sample comes a little after time zero, which is not worth a span.

Spans = tuple[tuple[float, float], ...]
"""Onsets and ends, in order and apart."""


class UncountedCause(StrEnum):
    """Each value is the `why` of `summary.json`."""

    EXCLUDED = "excluded by a reviewer"
    OUTSIDE = "outside the span"
    LIGHTS_ON = "lights on"
    PAUSED = "paused"
    BEFORE_SIGNAL = "before the first sample"


class Uncounted(NamedTuple):
    onset_s: float
    end_s: float
    why: UncountedCause

    def as_json(self) -> dict[str, object]:
        return {"onset_s": self.onset_s, "end_s": self.end_s, "why": self.why.value}


class _Switch(NamedTuple):
    time_s: float
    on: bool


def signal_from_s(first_sample_s: float) -> float:
    """Where a night really begins, as when a replay is joined under way."""
    if first_sample_s > _CONNECTING_S:
        return float(math.floor(first_sample_s))
    return 0.0


def marked_spans(annotations: Iterable[Annotation]) -> list[Uncounted]:
    """Time with the lights on, and pauses. One that no mark ends has no end."""
    marks = [(each, mark_of(each.text)) for each in annotations]
    lights = _switches(marks, on=LIGHTS_ON, off=LIGHTS_OFF)
    pauses = _switches(marks, on=PAUSED, off=RESUMED)
    if lights and not lights[0].on:  # What is first switched off was on until then.
        lights.insert(0, _Switch(-math.inf, on=True))
    return [*_while_on(lights, UncountedCause.LIGHTS_ON), *_while_on(pauses, UncountedCause.PAUSED)]


def _switches(marks: Sequence[tuple[Annotation, str | None]], *, on: str, off: str) -> list[_Switch]:
    """By time, and in the order given at one time. A mark that outlasts an epoch is a span, and ends."""
    own = [(each, mark == on) for each, mark in marks if mark in (on, off)]
    onsets = [_Switch(each.onset_s, state) for each, state in own]
    ends = [_Switch(each.end_s, not state) for each, state in own if each.duration_s > EPOCH_S]
    return sorted([*ends, *onsets], key=lambda switch: switch.time_s)


def _while_on(switches: Iterable[_Switch], why: UncountedCause) -> list[Uncounted]:
    spans = []
    since_s = None
    for time_s, on in (*switches, _Switch(math.inf, on=False)):
        if on and since_s is None:
            since_s = time_s
        elif not on and since_s is not None:
            spans.append(Uncounted(since_s, time_s, why))
            since_s = None
    return spans


def joined(spans: Iterable[Uncounted]) -> Spans:
    """Their union, from time zero on."""
    union: list[tuple[float, float]] = []
    for onset_s, end_s, _ in sorted(spans):
        if union and onset_s <= union[-1][1]:
            union[-1] = union[-1][0], max(end_s, union[-1][1])
        elif end_s > max(0.0, onset_s):
            union.append((max(0.0, onset_s), end_s))
    return tuple(union)


def remains(onset_s: float, end_s: float, spans: Spans) -> list[tuple[float, float]]:
    """The parts of a stretch that lie in no span."""
    parts = []
    for from_s, to_s in spans[bisect_right(spans, onset_s, key=lambda span: span[1]) :]:
        if from_s >= end_s and from_s > onset_s:
            break
        if from_s > onset_s:
            parts.append((onset_s, from_s))
        if to_s >= end_s:
            return parts
        onset_s = to_s
    return [*parts, (onset_s, end_s)]


def counted_s(until_s: float, spans: Spans) -> float:
    """How much of the time from zero lies in no span."""
    return sum((end_s - onset_s for onset_s, end_s in remains(0.0, until_s, spans)), 0.0)


def is_clear(stretch: Event | Annotation, spans: Spans) -> bool:
    return remains(stretch.onset_s, stretch.end_s, spans) == [(stretch.onset_s, stretch.end_s)]


def events_without(events: Iterable[Event], spans: Spans) -> list[Event]:
    """An apnea, hypopnea or desaturation that reaches into a span goes whole. Longer things are cut."""
    if not spans:
        return list(events)
    kept = []
    for event in events:
        if is_clear(event, spans):
            kept.append(event)
        elif event.kind not in BRIEF_KINDS:
            kept += [_part(event, *part) for part in remains(event.onset_s, event.end_s, spans)]
    return sorted(kept)


def _part(event: Event, onset_s: float, end_s: float) -> Event:
    figures = dict(event.figures)
    if "cycles" in figures:
        figures["cycles"] = round(figures["cycles"] * (end_s - onset_s) / event.duration_s)
    return replace(event, onset_s=onset_s, duration_s=end_s - onset_s, figures=figures)


def scoring_without(scoring: Scoring, spans: Spans) -> Scoring:
    """A scorer's events go by the same rule as ours."""
    if not spans:
        return scoring
    stages = tuple(
        Annotation(onset_s, end_s - onset_s, stage.text)
        for stage in scoring.stages
        for onset_s, end_s in remains(stage.onset_s, stage.end_s, spans)
    )
    events = tuple(event for event in scoring.events if is_clear(event, spans))
    return replace(scoring, stages=stages, events=events)
