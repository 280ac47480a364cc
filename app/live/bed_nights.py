"""Opening each night of a monitored bed, and writing its report when it is over."""

import time
from dataclasses import replace

from breathwatch.config.configuration import BedConfiguration, Configuration
from breathwatch.files.xdf.night_file import open_night
from breathwatch.monitor.bed.outlets import Outlets
from breathwatch.monitor.schedule.roll_over import last_roll_over
from breathwatch.monitor.staging.process import StagingProcess
from breathwatch.monitor.watch.watch import Watch, longest_wait_s
from breathwatch.runtime.console import say
from breathwatch.runtime.errors import InputError
from breathwatch.stored.writing import write_results

_ADVICE = "run `breathwatch analyze` on its recording"


def _stage_whole_night(watch: Watch) -> list[str]:
    """A sentence if stages were asked for and cannot be had."""
    if not (watch.stages and watch.ready and watch.bed.night.time_s and watch.analysis.worker.finished):
        return []
    say(f"{watch.bed.name}: Settling the night's stages.")
    why_not = watch.stages.conclude()
    if not why_not:
        return []
    return [why_not]


class BedNights:
    """Adds a line to `losses` for all that is lost."""

    def __init__(
        self,
        described: BedConfiguration,
        configuration: Configuration,
        losses: list[str],
        *,
        lsl_out: bool,
        staging: StagingProcess | None = None,
    ) -> None:
        self._described = described
        self._configuration = configuration
        self._losses = losses
        self._lsl_out = lsl_out
        self._first_study = ""
        self._staging = staging
        self._outlets: Outlets | None = None

    def first(self, study: str, *, new: bool) -> Watch:
        self._first_study = study
        return self._watch(self._described, study, new=new)

    def begin(self, study: str) -> Watch:
        """With the configured channels and limits. A BMI is the first patient's, and no one else's."""
        described = self._described
        if described.settings.bmi is None or (study and study == self._first_study):
            return self._watch(described, study)
        watch = self._watch(replace(described, settings=replace(described.settings, bmi=None)), study)
        watch.bed.night.notify("The BMI given at the start is not used for this night.")
        return watch

    def roll_over(self, old: Watch) -> Watch:
        night = old.bed.night
        described = replace(self._described, alerts=old.bed.alerts.limits, settings=night.settings)
        return self._watch(described, night.study, after=old)

    def _watch(
        self, described: BedConfiguration, study: str, *, new: bool = True, after: Watch | None = None
    ) -> Watch:
        bed = described.bed()
        configuration = self._configuration
        file = None
        bed.night.set_study(study)
        if configuration.record:
            at = configuration.roll_over
            since_unix = 0.0 if at is None else last_roll_over(at, time.time())
            file = open_night(configuration.record, bed.name, study, new=new, not_before_unix=since_unix)
            if file.passed_over:
                say(f"{bed.name}: {file.passed_over}")
            doing = "Continuing the night in" if file.earlier else "Recording to"
            say(f"{bed.name}: {doing} {file.path}")
            for repair in file.repairs:
                say(f"{bed.name}: {repair}")
            if file.earlier:
                say(f"{bed.name}: For another patient, end the night on the page, or start with --new-night.")
        wait_s = longest_wait_s(len(configuration.beds))
        watch = Watch(
            bed, described.streams, file=file, longest_wait_s=wait_s, after=after, staging=self._staging
        )
        if self._lsl_out:
            self._outlets = self._outlets or Outlets(bed)
            self._outlets.follow(bed)
        return watch

    def conclude(self, watch: Watch) -> str:
        """Write the night's report and tables beside its recording, and say what became of it."""
        name = watch.bed.name
        recorder = watch.recorder
        # Without a recording, only an ended night is still looked at.
        news = _stage_whole_night(watch) if recorder or watch.bed.marks.ended else []
        if not recorder:
            return "It was not recorded."
        lost = recorder.losses()
        self._losses += [f"{name}: {loss}" for loss in lost]
        rescued = recorder.rescued
        if rescued:
            news.append(f"What {recorder.path} lacks is saved in {rescued}. Move it to a lasting place.")
        if watch.ready and watch.bed.night.time_s:
            folder = recorder.path.with_suffix("")
            try:
                if not watch.analysis.worker.finished:
                    raise InputError("the analysis did not finish")
                folder.mkdir(mode=0o700, exist_ok=True)
                write_results(watch.bed.night, folder, report=True)
                news.append(f"The report is {folder / 'report.html'}")
            except (InputError, OSError) as error:
                self._losses.append(f"{name} has no report ({error}): {_ADVICE}")
                lost.append(f"It has no report ({error}): {_ADVICE}.")
            if watch.backlog.skipped_samples:
                news.insert(0, f"The analysis skipped part of the night. For a whole report, {_ADVICE}.")
        for line in news:
            say(f"{name}: {line}")
        return " ".join(lost + news) or "No signal was analysed, so there is no report."
