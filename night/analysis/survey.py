"""What a stored night's channels carry, judged from short windows spread over it."""

from collections.abc import Collection, Sequence

import numpy as np

from breathwatch.estimators.recognition import (
    breathing_hz,
    is_dead,
    looks_like_breathing,
    looks_like_ecg,
    looks_like_eeg,
)
from breathwatch.estimators.series import Floats
from breathwatch.pipeline.inputs.standby import shows
from breathwatch.stream.channels import Channel
from breathwatch.stream.recording import Recording
from breathwatch.stream.role import BREATHING_ROLES, Role
from breathwatch.stream.roles.assignment import Choice
from breathwatch.stream.roles.candidates import Candidates
from breathwatch.stream.roles.electrodes import mastoid_side
from breathwatch.stream.roles.guessing import is_fast_enough, is_unknown

WINDOW_S = 30
MOST_UNKNOWN = 32
_WINDOWS = 12
_MOST_OF_A_ROLE = 8
_IDLE_SHARE = 0.25  # Of the windows that the role's best channel has.
_PROVING_SHARE = 0.25  # Drift passes for breaths in about one window of twenty.


def apparent_role(samples: Floats, channel: Channel) -> Role | None:
    """What some 30 s of a channel without a telling label look like. Any breathing is taken for airflow."""
    if is_fast_enough(channel, Role.ECG) and looks_like_ecg(samples, channel.rate_hz):
        return Role.ECG
    if is_fast_enough(channel, Role.FLOW) and looks_like_breathing(samples, channel.rate_hz):
        return Role.FLOW
    if not looks_like_eeg(samples, channel.rate_hz):
        return None
    return Role.EEG


def open_roles(filled: Collection[Role], choices: Sequence[Choice]) -> set[Role]:
    """The roles that a channel may get by its signal alone."""
    settled = {*filled, *(choice.role for choice in choices if choice.channel is not None)}
    return {Role.EEG, Role.ECG, *([] if settled & set(BREATHING_ROLES) else [Role.FLOW])} - settled


def unknown_channels(channels: Sequence[Channel], used: Collection[int | None] = ()) -> list[int]:
    return [
        index
        for index, channel in enumerate(channels)
        if index not in used and is_unknown(channel) and is_fast_enough(channel, Role.FLOW)
        if not mastoid_side(channel)
    ][:MOST_UNKNOWN]


def survey(recording: Recording, choices: Sequence[Choice] = ()) -> dict[int, Role | None]:
    """Which labelled channels are idle, and what the unlabelled ones could stand in for."""
    channels = recording.channels
    candidates = Candidates(recording.channels)
    by_role = {role: found[:_MOST_OF_A_ROLE] for role in Role if (found := candidates.of(role))}
    mastoids = [index for index, channel in enumerate(channels) if mastoid_side(channel)]
    windows = _windows(recording, sorted({*mastoids, *(i for found in by_role.values() for i in found)}))
    seen: dict[int, Role | None] = {}
    counts: dict[int, int] = {}
    for role, found in by_role.items():
        counts |= {i: sum(shows(role, w, channels[i].rate_hz) for w in windows[i]) for i in found}
        least = max(1.0, _IDLE_SHARE * max(counts[index] for index in found))
        seen |= {index: role if counts[index] >= least else None for index in found}
    for index in mastoids if any(seen.get(each) for each in by_role.get(Role.EEG, ())) else ():
        # A mastoid that is flat is the amplifier's own reference.
        if not any(is_dead(w) or shows(Role.EEG, w, channels[index].rate_hz) for w in windows[index]):
            seen[index] = None
        else:
            seen.pop(index, None)
    wanted = open_roles({role for role in seen.values() if role}, choices)
    if wanted:
        seen |= _unlabelled(recording, wanted)
    return seen


def _unlabelled(recording: Recording, wanted: set[Role]) -> dict[int, Role]:
    found = []
    for index, windows in _windows(recording, unknown_channels(recording.channels)).items():
        channel = recording.channels[index]
        roles = [apparent_role(window, channel) for window in windows]
        for role in sorted(wanted):
            if roles.count(role) >= max(2.0, _PROVING_SHARE * len(roles)):
                fitting = [window for window, shown in zip(windows, roles, strict=True) if shown is role]
                # Airflow is the derivative of what a belt shows, so more of its power is fast.
                fast_hz = np.median([breathing_hz(w, channel.rate_hz) for w in fitting]) * (role is Role.FLOW)
                found.append((-fast_hz, index, role))
                break
    return {index: role for _, index, role in sorted(found)}


def _windows(recording: Recording, indices: Sequence[int]) -> dict[int, list[Floats]]:
    windows: dict[int, list[Floats]] = {index: [] for index in indices}
    count = min(_WINDOWS, max(1, int(recording.duration_s / WINDOW_S))) if indices else 0
    for at in range(count):
        start_s = max(0, int((at + 0.5) * recording.duration_s / count - WINDOW_S / 2))
        for chunk in next(iter(recording.blocks(indices, start_s=start_s, block_s=WINDOW_S)), ()):
            if len(chunk.samples):
                length = round(WINDOW_S * recording.channels[chunk.channel].rate_hz) or 1
                windows[chunk.channel].append(chunk.samples[:length].copy())
    return windows
