"""A live night's automatic stages: provisional while it grows, and final once it is over."""

import math
import time
from concurrent.futures import Future

from breathwatch.monitor.alerts.cause import Cause
from breathwatch.monitor.staging.process import StagingProcess
from breathwatch.night.log import AlertKind
from breathwatch.night.night import Night
from breathwatch.night.stage_rows import StageSource
from breathwatch.night.staging.automatic import CannotStage, Snapshot, StageInputs, StageRow
from breathwatch.pipeline.results import Topic

EVERY_S = 60.0
SETTLED_S = 5.0
"""A job waits this long past the minute, until the quality of the minute's last epoch is known."""

_FIRST_RETRY_S = 2.0  # Of wall time. Each new process takes seconds of a core.
_LAST_RETRY_S = 60.0
_FINAL_ATTEMPTS = 2
_OUTRANKED = "Sleep is not staged automatically, since the night has stages from a scoring or markers."


class LiveStages:
    """The thread that feeds the night calls `look`. At most one job is in flight."""

    def __init__(self, night: Night, inputs: StageInputs, process: StagingProcess) -> None:
        self._night = night
        self._inputs = inputs
        self._process = process
        self.lacking = ""
        """Why the signal so far cannot be staged."""
        self.failure = ""
        """Why the last job failed, until one does not."""
        self._job: Future[list[StageRow]] | None = None
        self._taken: Snapshot | None = None
        self._minute = -1.0
        self._stopped = False
        self._retry_at = math.inf
        self._retry_s = _FIRST_RETRY_S
        self._said: set[str] = set()

    @property
    def busy(self) -> bool:
        return self._job is not None

    def causes(self) -> list[Cause]:
        failure = self.failure
        if not failure:
            return []
        headline = "Automatic staging failed"
        text = f"{headline}: {failure}. It is tried again"
        return [Cause(AlertKind.ANALYSIS_FAILED, text, subject=headline, headline=headline)]

    def look(self, analysed_s: float) -> None:
        """Take a job that is done, and ask for one that is due. It never waits."""
        if self._stopped:
            return
        job = self._job
        if job:
            if not job.done() or job.cancelled():
                return
            self._job = None
            self._take(job, provisional=True)
        minute = (analysed_s - SETTLED_S) // EVERY_S
        if self._night.stage_source is StageSource.SCORING:
            self.failure = ""
            self._say(_OUTRANKED)
        elif self._is_due(minute):
            self._minute = minute
            self._job = self._process.submit(self._snapshot)

    def _is_due(self, minute: float) -> bool:
        if self.failure:
            return time.monotonic() >= self._retry_at
        return minute > self._minute

    def stop(self) -> None:
        """Give up the turn of a job that still waits, from any thread."""
        self._stopped = True
        job = self._job
        if job:
            job.cancel()

    def conclude(self) -> str:
        """Once nothing feeds the night, stage all of it and wait. Says why it has no stages, if so."""
        self.stop()
        night = self._night
        if night.stage_source is StageSource.SCORING:
            self._say(_OUTRANKED)
            return ""
        for _ in range(_FINAL_ATTEMPTS):
            self._take(self._process.submit(self._snapshot), provisional=False)
            if not self.failure:
                break
        why = self.failure or self.lacking
        if why:
            night.set_automatic_stages([])  # Those of part of the night must not pass for the whole.
            text = f"Sleep could not be staged: {why}."
            self._say(text)
            if self.failure:
                return f"{text} Run `breathwatch analyze --stage` on the recording."
            return text
        bad = len(self._taken.bad_epochs) if self._taken else 0
        unscored = f" Epochs left unscored for bad EEG: {bad}." if bad else ""
        self._say(f"Stages are automatic, and were computed again over the whole night.{unscored}")
        return ""

    def _snapshot(self) -> Snapshot:
        self._taken = self._inputs.snapshot(self._night)
        return self._taken

    def _take(self, job: Future[list[StageRow]], *, provisional: bool) -> None:
        try:
            rows = job.result()
        except CannotStage as reason:
            self.lacking = str(reason)
        except Exception as error:
            self.failure = str(error) or repr(error)
            self._retry_at = time.monotonic() + self._retry_s
            self._retry_s = min(2 * self._retry_s, _LAST_RETRY_S)
            return
        else:
            self._night.set_automatic_stages(rows, provisional=provisional)
            self.lacking = ""
            remarks = self._taken.remarks if self._taken else ()
            for remark in remarks:
                self._say(remark)
        self.failure = ""
        self._retry_s = _FIRST_RETRY_S

    def _say(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self._night.notify(text, topic=Topic.STAGING)
