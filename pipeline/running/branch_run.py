"""The life of one kind's branch, on a clock of its own."""

from collections.abc import Mapping
from dataclasses import replace

from breathwatch.estimators.events import Event
from breathwatch.estimators.series import TICK_S, Floats, Series
from breathwatch.estimators.timeline import Timeline
from breathwatch.pipeline.branch import Branch, Input, Setup
from breathwatch.pipeline.failure import Failure
from breathwatch.pipeline.guard import Guard
from breathwatch.pipeline.inputs.queues import Follower, SampleStretch
from breathwatch.pipeline.kind import Kind
from breathwatch.pipeline.results import Results, shifted_events, shifted_series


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
        declared = [measure.name for measure in kind.measures]
        self._guard = Guard(kind.name, self._build, declared, start_s=setup.start_s)
        self._guard.run(lambda branch, own: None, self.reached_s, results)  # Builds the branch.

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
        failures = []
        if guard.failure:
            failures.append(guard.failure)
        if guard.part:
            failures += guard.part.failures()
        return failures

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
        stretches: Mapping[Input, SampleStretch],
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
        if not guard.part:
            return []
        try:
            events = guard.part.ongoing()
        except Exception as error:
            guard.fail(error, self.reached_s, self._late)
            return []
        return shifted_events(events, guard.start_s)

    def provisional_ventilation(self) -> Series | None:
        guard = self._guard
        if not guard.part:
            return None
        series = guard.part.provisional_ventilation()
        if not series:
            return None
        return shifted_series(series, guard.start_s)

    def _build(self) -> Branch:
        assert self.kind.branch
        return self.kind.branch(replace(self.setup, start_s=self._guard.start_s))

    def _samples(self, stretches: Mapping[Input, SampleStretch]) -> dict[Input, Floats]:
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
