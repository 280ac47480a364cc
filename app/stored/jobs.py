"""The nights that a command's options ask for."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from breathwatch.runtime.errors import InputError
from breathwatch.stream.roles.assignment import Choice

if TYPE_CHECKING:
    from breathwatch.stored.reading import Job


def jobs_of(
    files: Sequence[Path],
    scoring: list[Path] | None = None,
    channel: list[str] | None = None,
    bmi: float | None = None,
    model: Path | None = None,
    config: Path | None = None,
    bed: str | None = None,
    report: bool = True,
    stage: bool = False,
) -> list["Job"]:
    """A job for each file. Options that cannot be used are refused here, once for all of them."""
    from breathwatch.config.configuration import load_configuration
    from breathwatch.stored.reading import Job

    if scoring and len(files) > 1:
        raise InputError("--scoring belongs to one night: analyse scored nights one at a time")
    configuration = load_configuration(config)
    described = configuration.bed(bed).overridden(tuple(map(Choice.parse, channel or ())))
    jobs = [
        Job(
            path=path,
            choices=described.choices,
            settings=described.settings if configuration.describes_beds else None,
            bmi=bmi,
            model=model,
            scoring=scoring,
            scoring_rules=configuration.scoring,
            report=report,
            stage=stage,
        )
        for path in files
    ]
    if jobs:
        jobs[0].analyser()  # Refuses a bad BMI or model.
    return jobs
