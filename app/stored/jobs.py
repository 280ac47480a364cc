"""From the options of a command, or of the Python call, to the job for each night."""

from collections.abc import Callable, Iterable
from pathlib import Path

from breathwatch.config.configuration import load_configuration, with_patient
from breathwatch.night.staging.automatic import require_staging
from breathwatch.pipeline.settings.settings import Settings
from breathwatch.stored.night_files import NightFiles
from breathwatch.stored.reading import Job
from breathwatch.stream.roles.assignment import Choice

JobMaker = Callable[[NightFiles], Job]


def job_maker(
    *,
    channels: Iterable[str] = (),
    bmi: float | None = None,
    model: Path | None = None,
    config: Path | None = None,
    bed: str | None = None,
    report: bool = True,
    stage: bool = False,
) -> JobMaker:
    """Options that cannot be used are refused here, once for all nights."""
    configuration = load_configuration(config)
    described = configuration.bed(bed).overridden(tuple(map(Choice.parse, channels)))
    settings = described.settings if configuration.describes_beds else None
    if stage:
        require_staging()
    with_patient(settings or Settings(), bmi, model)

    def job_of(files: NightFiles) -> Job:
        return Job(
            files=files,
            choices=described.choices,
            settings=settings,
            bmi=bmi,
            model=model,
            scoring_rules=configuration.scoring,
            report=report,
            stage=stage,
        )

    return job_of
