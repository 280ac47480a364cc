"""The life of one kind's branch, on a clock of its own."""

from collections.abc import Mapping
from dataclasses import replace

from breathwatch.estimators.events import Event
from breathwatch.estimators.series import TICK_S, Floats, Series
from breathwatch.estimators.timeline import Timeline
from breathwatch.pipeline.branch import Branch, Input, Setup
from breathwatch.pipeline.failure import Failure
from breathwatch.pipeline.guard import Guard
from breathwatch.pipeline.inputs.queues import Follower, Stretch
from breathwatch.pipeline.kind import Kind
from breathwatch.pipeline.results import Results


class BranchRun:
    """Lasts from `setup.start_s` until the signals that the branch is computed from change."""

    def __init__(self, kind: Kind, setup: Setup, upstream: frozenset["BranchRun"], results: Results) -> None:
        self.kind = kind
        self.setup = setup
        self.upstream = upstream
        self.reached_s = float(setup.start_s)
        self._followers: dict[Input, Follower] = {}
        self._read_to: dict[str, int] = {}
        self._late = Results()  # What a failure between two steps has to say.
        self._guard = Guard(kind.name, self._build, (m.name for m in kind.measures), setup.start_s)
        self._guard.run(lambda branch, own: None, self.reached_s, results)

    @property
    def measures(self) -> tuple[str, ...]:
        return self._guard.measures

    @property
    def look_ahead_s(self) -> float:
        branch = self._guard.part
        if not branch:
            return 0.0
        return branch.look_ahead_s

    def failures(self) -> list[Failure]:
        guard = self._guard
        return [*filter(None, [guard.failure]), *(guard.part.failures() if guard.part else ())]

    def rewire(self, setup: Setup, upstream: frozenset["BranchRun"]) -> bool:
        """Whether the branch goes on with another setup."""
        branch = self._guard.part
        if not (branch and branch.rewire(replace(setup, start_s=self._guard.start_s))):
            return False
        self.setup = replace(setup, start_s=self.setup.start_s)
        self.upstream = upstream
        self._followers = {given: each for given, each in self._followers.items() if given in setup.inputs}
        return True

    def step(
        self,
        stretches: Mapping[Input, Stretch],
        timelines: Mapping[str, Timeline],
        results: Results,
        *,
        last: bool = False,
    ) -> None:
        if self._late.series or self._late.notices:
            results.add(self._late)
            self._late = Results()
        samples = self._samples(stretches)
        read = self._read(timelines)
        if not (samples or read or last):
            return

        def work(branch: Branch, own: Results) -> None:
            own.series |= read
            branch.update(samples, own)
            if last:
                branch.finish(own)
            for name in read:
                del own.series[name]

        self._guard.run(work, self.reached_s, results)

    def ongoing(self) -> list[Event]:
        guard = self._guard
        try:
            events = guard.part.ongoing() if guard.part else []
        except Exception as error:
            guard.fail(error, self.reached_s, self._late)
            return []
        if guard.start_s:
            return [replace(e, onset_s=e.onset_s + guard.start_s) for e in events]
        return events

    def provisional_ventilation(self) -> Series | None:
        series = self._guard.part.provisional_ventilation() if self._guard.part else None
        return series and replace(series, first=series.first + round(self._guard.start_s / TICK_S))

    def _build(self) -> Branch:
        assert self.kind.branch
        return self.kind.branch(replace(self.setup, start_s=self._guard.start_s))

    def _samples(self, stretches: Mapping[Input, Stretch]) -> dict[Input, Floats]:
        samples = {}
        for given in self.setup.inputs:
            stretch = stretches.get(given)
            if stretch:
                rate_hz = given.channel.rate_hz
                follower = self._followers.setdefault(given, Follower())
                self.reached_s = max(self.reached_s, stretch.end / rate_hz)
                start_s = max(self._guard.start_s, given.start_s)
                new = follower.take(stretch, round(start_s * rate_hz))
                if len(new):
                    samples[given] = new
        return samples

    def _read(self, timelines: Mapping[str, Timeline]) -> dict[str, Series]:
        origin = round(self._guard.start_s / TICK_S)
        read = {}
        for name in self.setup.available:
            first = max(origin, self._read_to.get(name, 0))
            end = timelines[name].end
            if not self.kind.roles:
                self.reached_s = max(self.reached_s, end * TICK_S)
            if end > first:
                series = timelines[name].between(first, end)
                self._read_to[name] = end
                read[name] = Series(first - origin, series.values, series.reasons)
        return read
