"""Which branches a set of sensors gets, and which of them a change of sensors restarts."""

import math
from collections.abc import Mapping, Sequence
from graphlib import TopologicalSorter

from breathwatch.estimators.series import TICK_S
from breathwatch.estimators.timeline import Timeline
from breathwatch.pipeline.branch import Input, Setup
from breathwatch.pipeline.failure import Failure
from breathwatch.pipeline.inputs.queues import SampleStretch
from breathwatch.pipeline.kind import Kind
from breathwatch.pipeline.results import Results
from breathwatch.pipeline.running.branch_run import BranchRun
from breathwatch.pipeline.running.overlap import Overlap
from breathwatch.pipeline.settings.settings import Settings
from breathwatch.stream.role import Role

_KEPT_TICKS = round(60 / TICK_S)  # A branch that starts behind the others finds what they have given.


def _reads_from(kind: Kind, maker: Kind) -> bool:
    return any(measure.name in kind.reads for measure in maker.measures)


def in_running_order(kinds: Sequence[Kind]) -> list[Kind]:
    """Those that have a branch, each after the ones whose measures it reads."""
    graph = {}
    for at, kind in enumerate(kinds):
        graph[at] = [other for other, maker in enumerate(kinds) if _reads_from(kind, maker)]
    return [kinds[at] for at in TopologicalSorter(graph).static_order() if kinds[at].branch]


def _goes_on(run: BranchRun, setup: Setup | None, upstream: frozenset[BranchRun]) -> bool:
    """Whether a run lasts through a change of sensors. It is rewired if that takes it."""
    if not setup:
        return False
    if run.setup.inputs == setup.inputs and run.upstream == upstream:
        return True
    return run.rewire(setup, upstream)


class Wiring:
    """Each kind has a life of its own: only what is computed from a signal restarts when that changes."""

    def __init__(self, kinds: Sequence[Kind], settings: Settings) -> None:
        self.runs: tuple[BranchRun, ...] = ()
        self._kinds = in_running_order(kinds)
        self._settings = settings
        self._timelines = {name: Timeline() for kind in self._kinds for name in kind.reads}
        self._ended_s: dict[str, int] = {}
        self._roles: set[Role] = set()
        self._overlap = Overlap()
        self._failures: list[Failure] = []

    @property
    def failures(self) -> list[Failure]:
        """As of the last step whose results were given."""
        if self._overlap.busy:
            return self._failures
        return [failure for run in self.runs for failure in run.failures()]

    def connect(self, inputs: Sequence[Input], results: Results) -> None:
        """Take the sensors in use from here on. The last results of branches that end are added."""
        before = {run.kind.name: run for run in self.runs}
        runs: list[BranchRun] = []
        self._roles = {given.sensor.role for given in inputs}
        for kind in self._kinds:
            run = before.get(kind.name)
            upstream = frozenset(each for each in runs if set(each.measures) & set(kind.reads))
            setup = self._setup(kind, inputs, upstream)
            if run and not _goes_on(run, setup, upstream):
                self._step(run, {}, results, last=True)
                self._ended_s[kind.name] = math.ceil(run.reached_s)
                run = None
                setup = self._setup(kind, inputs, upstream)
            if setup:
                runs.append(run or BranchRun(kind, setup, upstream, results))
        self.runs = tuple(runs)

    def step(self, stretches: Mapping[Input, SampleStretch], results: Results, *, last: bool = False) -> None:
        self._release()
        for run in self.runs:
            self._step(run, stretches, results, last=last)

    def begin(self, stretches: Mapping[Input, SampleStretch]) -> None:
        """Start a step in another thread. Each is collected before the next `connect` or `step`."""
        self._overlap.begin([run for run in self.runs if not run.kind.reads], stretches)

    def collect(self, results: Results) -> None:
        """Finish the oldest step that was begun. Every branch is given just what `step` would give it."""
        self._release()
        begun = self._overlap.collect()
        self._failures = begun.failures
        results.add(begun.results)
        for run in self.runs:
            if run.kind.reads:
                self._step(run, begun.stretches, results, last=False)
                self._failures += run.failures()
            else:
                self._pass_on(run, results)

    def _release(self) -> None:
        for timeline in self._timelines.values():
            timeline.release(timeline.end - _KEPT_TICKS)

    def _step(
        self, run: BranchRun, stretches: Mapping[Input, SampleStretch], results: Results, *, last: bool
    ) -> None:
        run.step(stretches, self._timelines, results, last=last)
        self._pass_on(run, results)

    def _pass_on(self, run: BranchRun, results: Results) -> None:
        for name in self._timelines.keys() & run.measures & results.series.keys():
            self._timelines[name].put(results.series[name])

    def _setup(self, kind: Kind, inputs: Sequence[Input], upstream: frozenset[BranchRun]) -> Setup | None:
        """None if the kind lacks what it needs."""
        own = []
        for role in kind.roles:
            own += [given for given in inputs if given.sensor.role is role]
        produced = {name for run in upstream for name in run.measures}
        available = frozenset(produced.intersection(kind.reads))
        lacking = set(kind.reads) - available - set(kind.optional)
        if lacking or (kind.roles and not own):
            return None
        if own:
            start_s = min(given.start_s for given in own)
        else:
            start_s = max(run.setup.start_s for run in upstream)
        return Setup(
            inputs=own,
            settings=self._settings,
            available=available,
            has_role=lambda role: role in self._roles,
            start_s=max(start_s, self._ended_s.get(kind.name, 0)),
        )
