"""`breathwatch train`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from breathwatch.cli import options
from breathwatch.runtime.console import progress_bar, say
from breathwatch.runtime.errors import InputError


def train(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Scored nights with EEG at one rate.")],
    out: Annotated[Path, Option(metavar="FILE", help="A new file for the weights.")] = Path("weights.json"),
    scoring: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE",
            help="Equally many for each night, in order. By default NAME.scoring.edf, or the night's own.",
        ),
    ] = None,
    channel: options.Channels = None,
    seed: Annotated[int, Option(min=0, max=2**31, help="The same seed gives the same weights.")] = 0,
    config: options.ScoringConfig = None,
) -> None:
    """Fit the bispectral apnea network on scored nights."""
    from breathwatch.batch import training
    from breathwatch.cli.scorings import read_aloud, scoring_files
    from breathwatch.config.weights import save_network
    from breathwatch.files.output import refuse_existing
    from breathwatch.files.recordings import open_recording
    from breathwatch.files.scoring.scoring import Scoring, scoring_beside
    from breathwatch.pipeline.settings.settings import Settings

    refuse_existing(out)
    training.require_scikit_learn()
    if scoring and len(scoring) % len(files):
        raise InputError(
            f"there are {len(files)} nights and {len(scoring)} scoring files: "
            "give one for each, or equally many"
        )
    if len({path.resolve() for path in files}) < len(files):
        raise InputError("a night is named twice and could not be held out: name each once")
    choices = options.choices_of(channel)
    settings = Settings()
    nights = []
    each = len(scoring or ()) // len(files)
    with progress_bar("Reading") as progress:
        for at, path in enumerate(files):
            recording = open_recording(path)
            own = scoring[at * each : (at + 1) * each] if scoring else scoring_beside(path)
            scored = Scoring.of(read_aloud(recording, scoring_files(own, config)))
            try:
                nights.append(training.examples_of(recording, scored, choices, settings))
            except InputError as error:
                raise InputError(f"{path}: {error}") from None
            progress(len(nights) / len(files))
    network, figures = training.train(nights, settings.eeg.bispectrum, seed)
    save_network(network, figures, out)
    say(
        f"Wrote {out}, from {figures['apnea_windows']} windows of apnea "
        f"and {figures['breathing_windows']} of breathing."
    )
    say(
        f"Balanced accuracy {figures['balanced_accuracy']:.1%} (chance 50%), "
        f"sensitivity {figures['sensitivity']:.1%}, specificity {figures['specificity']:.1%}."
    )
    if len(files) > 1:
        say("These are from held-out nights.")
    else:
        say("With a single night these are not held out by night, and may flatter.")
