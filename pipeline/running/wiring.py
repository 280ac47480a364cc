"""Which branches a set of sensors gets, and which of them a change of sensors restarts."""

import math
from collections.abc import Mapping, Sequence
from graphlib import TopologicalSorter

from breathwatch.estimators.series import TICK_S
from breathwatch.estimators.timeline import Timeline
from breathwatch.pipeline.branch import Input, Setup
from breathwatch.pipeline.failure import Failure
from breathwatch.pipeline.inputs.queues import Stretch
from breathwatch.pipeline.kind import Kind
from breathwatch.pipeline.results import Results
from breathwatch.pipeline.running.branch_run import BranchRun
from breathwatch.pipeline.running.overlap import Overlap
from breathwatch.pipeline.settings.settings import Settings
from breathwatch.stream.role import Role

_KEPT_TICKS = round(60 / TICK_S)  # A branch that starts behind the others finds what they have given.


def in_running_order(kinds: Sequence[Kind]) -> list[Kind]:
    """Those that have a branch, each after the ones whose measures it reads."""
    graph = {
        at: [other for other, maker in enumerate(kinds) if any(m.name in kind.reads for m in maker.measures)]
        for at, kind in enumerate(kinds)
    }
    return [kinds[at] for at in TopologicalSorter(graph).static_order() if kinds[at].branch]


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
        runs = list[BranchRun]()
        self._roles = {given.sensor.role for given in inputs}
        for kind in self._kinds:
            run = before.get(kind.name)
            upstream = frozenset(r for r in runs if set(r.measures) & set(kind.reads))
            setup = self._setup(kind, inputs, upstream)
            unchanged = run and setup and (run.setup.inputs, run.upstream) == (setup.inputs, upstream)
            if run and not (unchanged or (setup and run.rewire(setup, upstream))):
                self._step(run, {}, results, last=True)
                self._ended_s[kind.name] = math.ceil(run.reached_s)
                run = None
                setup = self._setup(kind, inputs, upstream)
            if setup:
                runs.append(run or BranchRun(kind, setup, upstream, results))
        self.runs = tuple(runs)

    def step(self, stretches: Mapping[Input, Stretch], results: Results, *, last: bool = False) -> None:
        self._release()
        for run in self.runs:
            self._step(run, stretches, results, last)

    def begin(self, stretches: Mapping[Input, Stretch]) -> None:
        """Start a step in another thread. Each is collected before the next `connect` or `step`."""
        self._overlap.begin([run for run in self.runs if not run.kind.reads], stretches)

    def collect(self, results: Results) -> None:
        """Finish the oldest step that was begun. Every branch is given just what `step` would give it."""
        self._release()
        stretches, found, self._failures = self._overlap.collect()
        results.add(found)
        for run in self.runs:
            if run.kind.reads:
                self._step(run, stretches, results, last=False)
                self._failures += run.failures()
            else:
                self._pass_on(run, results)

    def _release(self) -> None:
        for timeline in self._timelines.values():
            timeline.release(timeline.end - _KEPT_TICKS)

    def _step(self, run: BranchRun, stretches: Mapping[Input, Stretch], results: Results, last: bool) -> None:
        run.step(stretches, self._timelines, results, last=last)
        self._pass_on(run, results)

    def _pass_on(self, run: BranchRun, results: Results) -> None:
        for name in self._timelines.keys() & run.measures & results.series.keys():
            self._timelines[name].put(results.series[name])

    def _setup(self, kind: Kind, inputs: Sequence[Input], upstream: frozenset[BranchRun]) -> Setup | None:
        """None if the kind lacks what it needs."""
        own = [given for role in kind.roles for given in inputs if given.sensor.role is role]
        available = frozenset(name for run in upstream for name in run.measures if name in kind.reads)
        if (kind.roles and not own) or set(kind.reads) - available - set(kind.optional):
            return None
        start_s = min(given.start_s for given in own) if own else max(run.setup.start_s for run in upstream)
        start_s = max(start_s, self._ended_s.get(kind.name, 0))
        return Setup(own, self._settings, available, lambda role: role in self._roles, start_s)
