"""A second thread, in which the leading branches of a stored night run a step ahead of the others."""

from collections import deque
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

from breathwatch.pipeline.branch import Input
from breathwatch.pipeline.failure import Failure
from breathwatch.pipeline.inputs.queues import SampleStretch
from breathwatch.pipeline.results import Results
from breathwatch.pipeline.running.branch_run import BranchRun


class Begun(NamedTuple):
    """A step that the leading branches have taken."""

    stretches: Mapping[Input, SampleStretch]
    results: Results
    failures: list[Failure]


def _step(runs: Sequence[BranchRun], stretches: Mapping[Input, SampleStretch]) -> Begun:
    results = Results()
    for run in runs:
        run.step(stretches, timelines={}, results=results)
    return Begun(stretches, results, [failure for run in runs for failure in run.failures()])


class Overlap:
    """Branches that read no other, as the EEG's, spend their time in kernels, which release the GIL.

    More threads are slower, since the other branches spend theirs in Python and would pass the GIL around.
    """

    def __init__(self) -> None:
        self._thread: ThreadPoolExecutor | None = None
        self._begun: deque[Future[Begun]] = deque()

    @property
    def busy(self) -> bool:
        return bool(self._begun)

    def begin(self, runs: Sequence[BranchRun], stretches: Mapping[Input, SampleStretch]) -> None:
        if not self._thread:
            self._thread = ThreadPoolExecutor(max_workers=1, thread_name_prefix="branches")
        self._begun.append(self._thread.submit(_step, runs, stretches))

    def collect(self) -> Begun:
        """Wait for the oldest step. After the last, the thread ends."""
        begun = self._begun.popleft().result()
        if self._thread and not self._begun:
            self._thread.shutdown()
            self._thread = None
        return begun
