"""The scoring files of a command, read and accounted for on the console."""

from collections.abc import Sequence
from pathlib import Path

from breathwatch.files.scoring.account import account_of, sentences
from breathwatch.files.scoring.reading import ScoringFiles
from breathwatch.files.scoring.rules import NO_RULES
from breathwatch.files.scoring.scoring import annotations_for
from breathwatch.runtime.console import say
from breathwatch.stream.recording import Annotation, Recording


def scoring_files(paths: Sequence[Path] | Path | None, config: Path | None) -> ScoringFiles:
    if config is None:
        return ScoringFiles.of(paths, NO_RULES)
    from breathwatch.config.configuration import (
        load_configuration,  # Loads the estimators, which takes a while.
    )

    return ScoringFiles.of(paths, load_configuration(config).scoring)


def read_aloud(recording: Recording, files: ScoringFiles) -> Sequence[Annotation]:
    """The annotations of the files, or else the recording's own, after saying what they hold."""
    annotations: Sequence[Annotation]
    if files.paths:
        annotations, accounts = files.read(recording.start_time, recording.duration_s)
    else:
        annotations = annotations_for(recording, files)
        accounts = [account_of(annotations, recording.duration_s)] if annotations else []
    for account in accounts:
        for sentence in sentences(account):
            say(sentence)
    return annotations
