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
_MOST_UNKNOWN = 32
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
    if looks_like_eeg(samples, channel.rate_hz):
        return Role.EEG
    return None


def open_roles(filled: Collection[Role], choices: Sequence[Choice]) -> set[Role]:
    """The roles that a channel may get by its signal alone."""
    settled = set(filled) | {choice.role for choice in choices if choice.channel is not None}
    roles = {Role.EEG, Role.ECG}
    if settled.isdisjoint(BREATHING_ROLES):
        roles.add(Role.FLOW)
    return roles - settled


def unknown_channels(channels: Sequence[Channel], *, used: Collection[int] = ()) -> list[int]:
    """The first of those that are not in use, and whose signal may say what their label does not."""
    unknown = [index for index, channel in enumerate(channels) if index not in used and _is_open(channel)]
    return unknown[:_MOST_UNKNOWN]


def _is_open(channel: Channel) -> bool:
    return is_unknown(channel) and is_fast_enough(channel, Role.FLOW) and not mastoid_side(channel)


def survey(recording: Recording, choices: Sequence[Choice] = ()) -> dict[int, Role | None]:
    """Which labelled channels are idle, and what the unlabelled ones could stand in for."""
    seen = _labelled(recording)
    wanted = open_roles({role for role in seen.values() if role}, choices)
    if wanted:
        seen |= _unlabelled(recording, wanted)
    return seen


def _labelled(recording: Recording) -> dict[int, Role | None]:
    """The role of each channel that shows what its label says; None for one that is idle."""
    channels = recording.channels
    candidates = Candidates(channels)
    by_role = {role: candidates.of(role)[:_MOST_OF_A_ROLE] for role in Role}
    mastoids = [index for index, channel in enumerate(channels) if mastoid_side(channel)]
    windows = _windows(recording, sorted(set(mastoids).union(*by_role.values())))

    def showing(role: Role, index: int) -> int:
        return sum(shows(role, window, channels[index].rate_hz) for window in windows[index])

    seen: dict[int, Role | None] = {}
    for role, found in by_role.items():
        counts = {index: showing(role, index) for index in found}
        least = max(1.0, _IDLE_SHARE * max(counts.values(), default=0))
        for index, count in counts.items():
            seen[index] = role if count >= least else None
    if any(seen.get(index) for index in by_role[Role.EEG]):
        for index in mastoids:
            # A mastoid that is flat is the amplifier's own reference.
            rate_hz = channels[index].rate_hz
            if any(is_dead(window) or shows(Role.EEG, window, rate_hz) for window in windows[index]):
                seen.pop(index, None)
            else:
                seen[index] = None
    return seen


def _unlabelled(recording: Recording, wanted: set[Role]) -> dict[int, Role]:
    found = []
    for index, windows in _windows(recording, unknown_channels(recording.channels)).items():
        channel = recording.channels[index]
        roles = [apparent_role(window, channel) for window in windows]
        for role in sorted(wanted):
            if roles.count(role) >= max(2.0, _PROVING_SHARE * len(roles)):
                fast_hz = 0.0
                if role is Role.FLOW:
                    # Airflow is the derivative of what a belt shows, so more of its power is fast.
                    fitting = [window for window, shown in zip(windows, roles, strict=True) if shown is role]
                    fast_hz = float(np.median([breathing_hz(each, channel.rate_hz) for each in fitting]))
                found.append((-fast_hz, index, role))
                break
    return {index: role for _, index, role in sorted(found)}


def _windows(recording: Recording, indices: Sequence[int]) -> dict[int, list[Floats]]:
    windows: dict[int, list[Floats]] = {index: [] for index in indices}
    if not indices:
        return windows
    count = min(_WINDOWS, max(1, int(recording.duration_s / WINDOW_S)))
    for at in range(count):
        start_s = max(0, int((at + 0.5) * recording.duration_s / count - WINDOW_S / 2))
        first_block = next(iter(recording.blocks(indices, start_s=start_s, block_s=WINDOW_S)), ())
        for chunk in first_block:
            if len(chunk.samples):
                length = max(1, round(WINDOW_S * recording.channels[chunk.channel].rate_hz))
                windows[chunk.channel].append(chunk.samples[:length].copy())
    return windows
