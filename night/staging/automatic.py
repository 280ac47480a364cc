"""Automatic sleep stages, by YASA (Vallat and Walker, eLife 2021). Only `stage` imports it."""

import warnings
from collections.abc import Mapping, Sequence
from importlib.util import find_spec

import numpy as np

from breathwatch.estimators.series import Floats
from breathwatch.files.scoring.rules import EPOCH_S
from breathwatch.night.night import Night
from breathwatch.night.stage_rows import StageRow, StageSource
from breathwatch.night.staging.epochs import RATE_HZ
from breathwatch.night.staging.inputs import Piece, Snapshot, StageInputs
from breathwatch.pipeline.results import Topic
from breathwatch.runtime.errors import InputError
from breathwatch.stream.role import STAGING_ROLES, Role

__all__ = ["CannotStage", "Snapshot", "StageInputs", "StageRow", "require_staging", "stage", "stage_night"]

LEAST_EPOCHS = 10
"""YASA calls less than 5 minutes unreliable."""
_LEAST_SHARE = 0.5  # The model scales its features by the night, so an EOG or EMG must cover most of it.
_MODELS = (STAGING_ROLES, (Role.EOG,), (Role.EMG,), ())  # What each reads beside the EEG; the best first.
_NAMES = {"WAKE": "W", "REM": "R"}


class CannotStage(InputError):
    """The night has no EEG that can be staged, or not yet enough. The message says which."""


def require_staging() -> None:
    """Raise InputError unless YASA is installed."""
    if find_spec("yasa") is None:
        raise InputError(
            'automatic stages need YASA: run pip install ".[staging]" in the folder of your breathwatch clone'
        )


def stage(snapshot: Snapshot) -> list[StageRow]:
    """A row for each epoch of good EEG. Raises CannotStage if there are too few.

    The model never sees a bad epoch, which would shift the scale of all the others.
    An epoch whose EOG or EMG is missing is staged by the model that does without it.
    """
    eeg = snapshot.pieces[Role.EEG]
    if len(eeg) < LEAST_EPOCHS:
        raise CannotStage(
            snapshot.problem
            or f"only {len(eeg) * EPOCH_S:.0f} s of good EEG, and {LEAST_EPOCHS * EPOCH_S:.0f} s are needed"
        )
    rows: dict[int, StageRow] = {}
    for roles in _MODELS:
        numbers = sorted(set(eeg).intersection(*(snapshot.pieces[role] for role in roles)))
        is_enough = len(numbers) >= max(LEAST_EPOCHS, _LEAST_SHARE * len(eeg))
        if is_enough and any(number not in rows for number in numbers):
            signals = {role: _joined(snapshot.pieces[role], numbers) for role in (Role.EEG, *roles)}
            for number, (name, confidence) in zip(numbers, _predicted(signals), strict=True):
                rows.setdefault(number, StageRow(number * EPOCH_S, EPOCH_S, name, confidence))
    return sorted(rows.values())


def stage_night(night: Night, inputs: StageInputs, *, from_file: bool = True) -> None:
    """Give a finished night its automatic stages, or a notice of why it has none.

    Stages that it has already stay if they are `from_file`; those of its own annotations give way.
    """

    def say(text: str) -> None:
        night.notify(text, time_s=0.0, topic=Topic.STAGING)

    scored = night.stage_source is StageSource.SCORING
    if scored and from_file:
        say("Sleep was not staged automatically, since the night has scored stages.")
        return
    snapshot = inputs.snapshot(night)
    try:
        night.set_automatic_stages(stage(snapshot))
    except CannotStage as reason:
        say(f"Sleep could not be staged: {reason}.")
        return
    if scored:
        night.drop_scored_stages()
        say("Sleep is staged automatically in place of the recording's own stages, as asked.")
    for text in (_account(snapshot), *snapshot.remarks):
        say(text)


def _account(snapshot: Snapshot) -> str:
    eeg = snapshot.pieces[Role.EEG]
    used = [each for each in snapshot.pieces.values() if len(each.keys() & eeg) >= _LEAST_SHARE * len(eeg)]
    labels = dict.fromkeys(repr(piece.label) for pieces in used for piece in pieces.values())
    text = f"Stages are automatic, from {', '.join(labels)}."
    bad = len(snapshot.bad_epochs)
    if bad:
        text += f" Epochs left unscored for bad EEG: {bad} of {bad + len(eeg)}."
    return text


def _joined(pieces: Mapping[int, Piece], numbers: Sequence[int]) -> Floats:
    """Epochs that were not neighbours are made to meet, since a step would ring in the model's filter."""
    parts: list[Floats] = []
    shift = 0.0
    for at, number in enumerate(numbers):
        samples = pieces[number].microvolts()
        if at == 0:
            shift = -samples.mean()
        elif numbers[at - 1] != number - 1 or pieces[number - 1].label != pieces[number].label:
            shift = parts[-1][-1] - samples[0]
        parts.append(samples + shift)
    return np.concatenate(parts)


def _predicted(signals: Mapping[Role, Floats]) -> list[tuple[str, float]]:
    require_staging()
    with warnings.catch_warnings():
        # YASA's classifiers were pickled by an older scikit-learn, which the newer one remarks on.
        warnings.filterwarnings("ignore", "Trying to unpickle estimator")
        import mne
        import yasa

        names = [role.value for role in signals]
        volts = np.array(list(signals.values())) * 1e-6
        raw = mne.io.RawArray(volts, mne.create_info(names, RATE_HZ, names), verbose="error")
        chances = yasa.SleepStaging(raw, **{f"{name}_name": name for name in names}).predict().proba
    return [
        (_NAMES.get(name, name), float(chance))
        for name, chance in zip(chances.idxmax(axis=1), chances.max(axis=1), strict=True)
    ]
