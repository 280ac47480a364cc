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

    breaths: BreathReader
    events: EventReader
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
        self._choice = SourceChoice(self._settings.scoring.shortest_s)
        self._pairs = Pairs()
        self._readers = Guard("Finding breaths", self._new_readers, MEASURES)
        self._tidied_at = 0
        self.rewire(setup)

    def rewire(self, setup: Setup) -> bool:
        self._sensors = {given: self._source_of(given, setup.start_s) for given in setup.inputs}
        belts = tuple(each for each in self._sensors.values() if each.roles[0] in BELTS)
        if len(belts) < 2:
            self._sum = None
        elif not (self._sum and self._sum.belts == belts):
            self._sum = BeltSum(belts, next(self._numbers), self._settings.scoring)
        live: list[Source] = [*self._sensors.values(), *filter(None, [self._sum])]
        for source in self._choice.sources.values():
            source.closed = source not in live
        self._keep([*self._choice.sources.values(), *live])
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
        if self._choice.states.end >= self._tidied_at + _TIDY_EVERY:
            self._release()

    def finish(self, results: Results) -> None:
        if self._sum:
            self._sum.update(results, final=True)
        self._advance(results, final=True)

    def failures(self) -> list[Failure]:
        if not self._readers.failure:
            return []
        return [self._readers.failure]

    def ongoing(self) -> list[Event]:
        if not self._readers.part:
            return []
        return self._readers.part.events.ongoing()

    def provisional_ventilation(self) -> Series | None:
        if not self._readers.part:
            return None
        return self._readers.part.breaths.provisional()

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
        self._choice.offer(sources)
        self._pairs.offer(list(self._choice.sources.values()))

    def _new_readers(self) -> _Readers:
        first = round(self._readers.start_s / TICK_S)
        breaths = BreathReader(self._settings.breaths, self._choice, self._pairs, first)
        return _Readers(breaths, EventReader(self._settings.scoring, self._choice, first))

    def _advance(self, results: Results, *, final: bool) -> None:
        sources = list(self._choice.sources.values())
        for source in sources if final else ():
            source.closed = True
        judge(sources, self._signs, results, final=final)
        self._choice.update(results, final=final)

        def read(readers: _Readers, own: Results) -> None:
            self._pairs.update(readers.breaths.end)
            found = Results()
            readers.breaths.update(found)
            if final:
                readers.breaths.finish(found)
            if "breaths" in found.rows:
                readers.events.add_breaths(found.rows["breaths"])
            readers.events.update(readers.breaths.end, self._signs, found, final=final)
            own.add(found.shifted(-self._readers.start_s))  # The guard counts from its own start.

        self._readers.run(read, self._choice.states.end * TICK_S, results)

    def _release(self) -> None:
        choice = self._choice
        self._tidied_at = choice.states.end
        sources = list(choice.sources.values())
        judged = min((source.sizes.end for source in sources if not source.ended), default=self._tidied_at)
        read = self._readers.part.events.needed_from if self._readers.part else self._tidied_at
        needed_from = int(min(judged - 2 * LATE, self._tidied_at - LATE, read, self._pairs.needed_from))
        for source in sources:
            source.release(needed_from)
        for timeline in self._signs.values():
            timeline.release(min(judged - LATE - SIGN_TICKS, read))
        choice.states.release(read)
        # A source that has been replaced stays until no event can need it.
        named = {choice.current and choice.current.number, choice.pause and choice.pause.sensor}
        gone = [each for each in sources if each.ended and not len(each.sizes) and each.number not in named]
        if gone:
            self._keep([each for each in sources if each not in gone])
