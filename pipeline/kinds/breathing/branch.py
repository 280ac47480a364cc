"""The breathing sensors of a bed, which come, go and fail one by one."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count

from breathwatch.estimators.breathing.state import LATE
from breathwatch.estimators.events import Event
from breathwatch.estimators.series import TICK_S, Floats, Series
from breathwatch.estimators.timeline import Timeline
from breathwatch.pipeline.branch import Branch, Input, Setup
from breathwatch.pipeline.failure import Failure
from breathwatch.pipeline.guard import Guard
from breathwatch.pipeline.kinds.breathing.breath_reader import MEASURES, BreathReader
from breathwatch.pipeline.kinds.breathing.event_reader import EventReader
from breathwatch.pipeline.kinds.breathing.pairs import Pairs
from breathwatch.pipeline.kinds.breathing.source_choice import SourceChoice
from breathwatch.pipeline.kinds.breathing.sources import BeltSum, SensorSource, Source
from breathwatch.pipeline.kinds.breathing.verdicts import SIGN_TICKS, judge
from breathwatch.pipeline.results import Results
from breathwatch.stream.role import BELTS

_TIDY_EVERY = round(30 / TICK_S)


@dataclass(frozen=True)
class _Readers:
    """What reads the state of breathing. If it fails, the state and the apnea alert go on."""

    breath_reader: BreathReader
    event_reader: EventReader
    measures = MEASURES


class BreathingBranch(Branch):
    measures = MEASURES
    look_ahead_s = 0.02  # A tick is complete with the first sample after it.

    def __init__(self, setup: Setup) -> None:
        self._settings = setup.settings.breathing
        self._numbers = count()
        self._sensors: dict[Input, SensorSource] = {}
        self._sum: BeltSum | None = None
        self._signs: dict[str, Timeline] = {}
        self._source_choice = SourceChoice(self._settings.scoring.shortest_s)
        self._pairs = Pairs()
        self._guard = Guard("Finding breaths", self._new_readers, MEASURES)
        self._tidied_at = 0
        self.rewire(setup)

    def rewire(self, setup: Setup) -> bool:
        self._sensors = {given: self._source_of(given, setup.start_s) for given in setup.inputs}
        belts = tuple(each for each in self._sensors.values() if each.roles[0] in BELTS)
        if len(belts) < 2:
            self._sum = None
        elif not (self._sum and self._sum.belts == belts):
            self._sum = BeltSum(belts, next(self._numbers), self._settings.scoring)
        live: list[Source] = list(self._sensors.values())
        if self._sum:
            live.append(self._sum)
        for source in self._source_choice.sources.values():
            source.closed = source not in live
        self._keep([*self._source_choice.sources.values(), *live])
        self._signs = {name: self._signs.get(name) or Timeline() for name in setup.available}
        return True

    def update(self, samples: Mapping[Input, Floats], results: Results) -> None:
        for name in self._signs.keys() & results.series.keys():
            self._signs[name].put(results.series[name])
        for given, new in samples.items():
            self._sensors[given].update(new, results)
        if self._sum:
            self._sum.update(results)
        self._advance(results, final=False)
        if self._source_choice.states.end >= self._tidied_at + _TIDY_EVERY:
            self._release()

    def finish(self, results: Results) -> None:
        if self._sum:
            self._sum.update(results, final=True)
        self._advance(results, final=True)

    def failures(self) -> list[Failure]:
        if not self._guard.failure:
            return []
        return [self._guard.failure]

    def ongoing(self) -> list[Event]:
        if not self._guard.part:
            return []
        return self._guard.part.event_reader.ongoing()

    def provisional_ventilation(self) -> Series | None:
        if not self._guard.part:
            return None
        return self._guard.part.breath_reader.provisional()

    def _source_of(self, given: Input, zero_s: int) -> SensorSource:
        if given in self._sensors:
            return self._sensors[given]
        first = max(0, round((given.start_s - zero_s) / TICK_S))
        earlier = next((each for each in self._sensors.values() if each.is_channel(given)), None)
        if earlier and earlier.inputs[0].sensor == given.sensor:
            earlier.resume(given, first)
            return earlier
        source = SensorSource(given, first, next(self._numbers), self._settings.scoring)
        if earlier:
            source.sizer.inherit(earlier.sizer, abs(source.gain / earlier.gain))
        return source

    def _keep(self, sources: list[Source]) -> None:
        self._source_choice.offer(sources)
        self._pairs.offer(list(self._source_choice.sources.values()))

    def _new_readers(self) -> _Readers:
        first = round(self._guard.start_s / TICK_S)
        return _Readers(
            breath_reader=BreathReader(self._settings.breaths, self._source_choice, self._pairs, first),
            event_reader=EventReader(self._settings.scoring, self._source_choice, first),
        )

    def _advance(self, results: Results, *, final: bool) -> None:
        sources = list(self._source_choice.sources.values())
        if final:
            for source in sources:
                source.closed = True
        judge(sources, self._signs, results, final=final)
        self._source_choice.update(results, final=final)

        def read(readers: _Readers, own: Results) -> None:
            self._pairs.update(readers.breath_reader.end)
            found = Results()
            readers.breath_reader.update(found)
            if final:
                readers.breath_reader.finish(found)
            if "breaths" in found.rows:
                readers.event_reader.add_breaths(found.rows["breaths"])
            readers.event_reader.update(readers.breath_reader.end, self._signs, found, final=final)
            own.add(found.shifted(-self._guard.start_s))  # The guard counts from its own start.

        self._guard.run(read, self._source_choice.states.end * TICK_S, results)

    def _release(self) -> None:
        self._tidied_at = self._source_choice.states.end
        sources = list(self._source_choice.sources.values())
        judged = min((source.sizes.end for source in sources if not source.ended), default=self._tidied_at)
        read = self._tidied_at
        if self._guard.part:
            read = self._guard.part.event_reader.needed_from
        needed_from = int(min(judged - 2 * LATE, self._tidied_at - LATE, read, self._pairs.needed_from))
        for source in sources:
            source.release(needed_from)
        for timeline in self._signs.values():
            timeline.release(min(judged - LATE - SIGN_TICKS, read))
        self._source_choice.states.release(read)
        kept = [source for source in sources if self._is_needed(source)]
        if len(kept) < len(sources):
            self._keep(kept)

    def _is_needed(self, source: Source) -> bool:
        """A source that has been replaced stays until no event can need it."""
        if not source.ended or len(source.sizes) or source is self._source_choice.current:
            return True
        stillness = self._source_choice.stillness
        return stillness is not None and stillness.sensor == source.number
