"""Moves a role to a spare channel when the one in use has died, or a blower has started."""

import math
from collections.abc import Sequence

import numpy as np

from breathwatch.estimators.recognition import (
    is_dead,
    is_lively,
    shows_breathing,
    shows_eeg,
    shows_heartbeat,
    shows_spo2,
)
from breathwatch.estimators.series import Floats
from breathwatch.pipeline.inputs.queues import ChannelQueue
from breathwatch.pipeline.results import Notice, Topic
from breathwatch.stream.channels import Channel, Chunk, Sensor
from breathwatch.stream.ring import RingBuffer
from breathwatch.stream.role import BREATHING_ROLES, Role
from breathwatch.stream.roles.assignment import sensor_label
from breathwatch.stream.roles.candidates import is_from_a_blower

Group = tuple[Sensor, ...]
"""What serves one role at a time: a sensor, or the derivations of one EEG amplifier."""

_EVERY_S = 5
_DEAD_S = 10  # Flat or missing for less is a hiccup.
_LOOK_S = 30  # Holds two breaths at the slowest.
_IDLE_BREATHING_S = 60  # Noise in place of breaths is an apnea until a spare shows breaths for this long.
_LATEST_S = 15  # A spare that was dead this long ago is not waited for.
_SHOWS = {
    Role.EEG: shows_eeg,
    Role.SPO2: shows_spo2,
    Role.ECG: shows_heartbeat,
    Role.BLOOD_PRESSURE: shows_heartbeat,
}
_QUIET = 0.3  # A spare whose swing has fallen to this share shows the same stillness, and is no way out.


def channels_of(sensor: Sensor) -> list[int]:
    if sensor.reference is None:
        return [sensor.channel]
    return [sensor.channel, sensor.reference]


def shows(role: Role, samples: Floats, rate_hz: float) -> bool:
    return _SHOWS.get(role, shows_breathing)(samples, rate_hz)


def _has_gone_still(samples: Floats) -> bool:
    latest = samples[-len(samples) * _DEAD_S // _LOOK_S :]
    return is_dead(latest) or bool(np.nanstd(latest) < _QUIET * np.nanstd(samples))


class _Recent:
    """The last samples of one candidate."""

    def __init__(self, channel: Channel, zero_s: int, start_s: int) -> None:
        self.queue = ChannelQueue(channel, zero_s, start_s)
        self._samples = RingBuffer(start=round(start_s * channel.rate_hz))

    def before(self, end_s: int, duration_s: int) -> Floats | None:
        """None until they have come."""
        queue = self.queue
        ring = self._samples
        rate_hz = queue.channel.rate_hz
        if end_s <= queue.start_s:
            return np.full(1, np.nan)
        if queue.received_s < end_s:
            return None
        if queue.waits_before(end_s):
            ring.release(math.floor((end_s - _LOOK_S) * rate_hz))
            ring.append(queue.take(queue.received_s + 1).samples)
        end = min(ring.end, math.ceil(end_s * rate_hz))
        first = max(ring.start, round((end_s - duration_s) * rate_hz))
        return ring.view(min(end, first), end)

    def forget(self, before_s: int) -> None:
        if self.queue.waits_before(before_s):
            self.before(math.floor(min(before_s, self.queue.received_s)), duration_s=0)


class Standby:
    """The candidates for one role. Its choices fall at fixed signal times, so chunks cannot change them."""

    def __init__(self, zero_s: int) -> None:
        self.current: Group = ()
        self.decided_s: float = math.inf
        """Up to here the current group serves."""
        self.successor: Group | None = None
        """Who takes over at `decided_s`."""
        self._zero_s = zero_s
        self._groups: list[Group] = []
        self._channels: Sequence[Channel] = ()
        self._recent: dict[int, _Recent] = {}
        self._idle_s = 0.0
        self._ambiguous = False

    @property
    def candidates(self) -> set[int]:
        """The indices of all channels that could serve."""
        sensors = [sensor for group in self._groups for sensor in group]
        return {index for sensor in sensors for index in channels_of(sensor)}

    def offer(self, channels: Sequence[Channel], groups: Sequence[Group], now_s: float) -> None:
        """Take the candidates, the preferred first. A spare in use stays, unless that preference changed."""
        if groups[:1] != self._groups[:1] or self.current not in groups:
            self.current = groups[0]
            self._idle_s = 0
        if len(groups) < 2:
            self.decided_s = math.inf
        elif len(self._groups) < 2:
            self.decided_s = (math.floor(now_s / _EVERY_S) + 1) * _EVERY_S
        self._groups = list(groups)
        self._channels = channels
        self.successor = None
        candidates = self.candidates
        self._recent = {
            index: recent
            for index, recent in self._recent.items()
            if index in candidates and recent.queue.channel == channels[index]
        }

    def push(self, chunk: Chunk) -> None:
        if self.decided_s < math.inf:
            if chunk.channel not in self._recent:
                start_s = max(0, math.floor(chunk.start_s) - self._zero_s)
                self._recent[chunk.channel] = _Recent(self._channels[chunk.channel], self._zero_s, start_s)
            self._recent[chunk.channel].queue.push(chunk)

    def decide(self, notices: list[Notice]) -> None:
        """Go as far as the samples allow, or up to a change."""
        while self.decided_s < math.inf and not self.successor:
            limit_s = _IDLE_BREATHING_S if self.current[0].role in BREATHING_ROLES else _LOOK_S
            now_s = int(self.decided_s)
            look_s = math.ceil(now_s / _LOOK_S) * _LOOK_S
            if self._idle_s < limit_s and self._lives_until(look_s, now_s):
                self.decided_s = look_s
                now_s = look_s
                self._ambiguous = False
            idle_s = self._idle_at(now_s)
            if idle_s is None:
                return
            live = self._replacements(now_s, is_idle=idle_s >= limit_s)
            if live is None:
                return
            if idle_s < math.inf:
                self._idle_s = min(idle_s, limit_s)
            self._choose(live, now_s, notices)
            if now_s % _LOOK_S == 0:
                for recent in self._recent.values():
                    recent.forget(now_s - _LATEST_S)

    def take_over(self) -> None:
        assert self.successor
        self.current = self.successor
        self.successor = None
        self._idle_s = 0
        self.decided_s += _EVERY_S

    def _before(self, channel: int, end_s: int, duration_s: int) -> Floats | None:
        recent = self._recent.get(channel)
        if not recent:
            return np.full(1, np.nan)
        return recent.before(end_s, duration_s)

    def _windows(self, group: Group, end_s: int, duration_s: int) -> list[Floats] | None:
        """Each sensor's samples before a time, less its reference. None until all have come."""
        windows = []
        for sensor in group:
            window = self._before(sensor.channel, end_s, duration_s)
            if sensor.reference is not None:
                reference = self._before(sensor.reference, end_s, duration_s)
                if window is None or reference is None:
                    return None
                length = min(len(window), len(reference))
                window = window[len(window) - length :] - reference[len(reference) - length :]
            if window is None:
                return None
            windows.append(window)
        return windows

    def _shows(self, group: Group, windows: list[Floats]) -> bool:
        rate_hz = self._channels[group[0].channel].rate_hz
        return any(shows(group[0].role, window, rate_hz) for window in windows)

    def _is_dead(self, group: Group, windows: list[Floats]) -> bool:
        if group[0].role is Role.SPO2:
            return not self._shows(group, windows)
        return all(map(is_dead, windows))

    def _lives_until(self, end_s: int, now_s: int) -> bool:
        """Whether the samples at hand show that no check before `end_s` can find the current group dead."""
        first = self.current[0]
        if end_s == now_s or first.role is Role.SPO2:
            return False
        duration_s = end_s - _EVERY_S - now_s + _DEAD_S
        rate_hz = self._channels[first.channel].rate_hz
        windows = self._windows((first,), end_s - _EVERY_S, duration_s)
        if windows is None:
            return False
        (samples,) = windows
        return len(samples) >= duration_s * rate_hz and is_lively(samples, int(_DEAD_S * rate_hz / 2))

    def _idle_at(self, now_s: int) -> float | None:
        """For how long the current group has not shown its signal; infinite if it is dead."""
        if not any(sensor.channel in self._recent for sensor in self.current):
            return None
        windows = self._windows(self.current, now_s, _DEAD_S)
        if windows is None:
            return None
        if self._is_dead(self.current, windows):
            if now_s >= _DEAD_S:
                return math.inf
            return 0
        if now_s % _LOOK_S:
            return self._idle_s
        # The last seconds of an EEG mostly settle it, at a fraction of the cost.
        latest = [window[len(window) // 2 :] for window in windows]
        if self.current[0].role is Role.EEG and self._shows(self.current, latest):
            return 0
        windows = self._windows(self.current, now_s, _LOOK_S)
        if windows and self._shows(self.current, windows):
            return 0
        return self._idle_s + _LOOK_S

    def _replacements(self, now_s: int, *, is_idle: bool) -> list[Group] | None:
        """The groups that should take over now. None until the samples that tell have come."""
        if is_idle:
            live = self._live([group for group in self._groups if group != self.current], now_s)
            if live is None:
                return None
            if live:
                return live
        return self._started_blowers(now_s)

    def _is_blower(self, group: Group) -> bool:
        return group[0].role is Role.FLOW and is_from_a_blower(self._channels[group[0].channel])

    def _started_blowers(self, now_s: int) -> list[Group] | None:
        """Once a mask is on, a sensor left under it still moves, and no longer shows how much."""
        if now_s % _LOOK_S or self._is_blower(self.current):
            return []
        return self._live([group for group in self._groups if self._is_blower(group)], now_s)

    def _live(self, spares: Sequence[Group], now_s: int) -> list[Group] | None:
        live = []
        for group in spares:
            recents = [self._recent[sensor.channel] for sensor in group if sensor.channel in self._recent]
            began_s = min((recent.queue.start_s for recent in recents), default=now_s)
            if began_s < now_s - _LATEST_S - _EVERY_S:
                earlier = self._windows(group, now_s - _LATEST_S, _EVERY_S)
                if earlier is None:
                    return None
                if not any(np.isfinite(window).any() for window in earlier):
                    continue
            is_breathing = group[0].role in BREATHING_ROLES
            look_s = _LOOK_S if is_breathing else _DEAD_S
            if began_s <= now_s - min(look_s, _LATEST_S):
                windows = self._windows(group, now_s, look_s)
                if windows is None:
                    return None
                if self._shows(group, windows) and not (is_breathing and _has_gone_still(windows[0])):
                    live.append(group)
        return live

    def _choose(self, live: list[Group], now_s: int, notices: list[Notice]) -> None:
        role = self.current[0].role
        old = self._name(self.current)
        in_own_stream = [group for group in live if self._stream(group) == self._stream(self.current)]
        if in_own_stream:
            live = in_own_stream
        ambiguous = len({self._stream(group) for group in live}) > 1
        if live and not ambiguous:
            self.successor = live[0]
            started = self._is_blower(live[0]) and not self._is_blower(self.current)
            why = "the mask is on" if started else f"{old} shows no signal"
            text = f"The role {role} moved to {self._name(live[0])}, since {why}."
            notices.append(Notice(now_s, text, Topic.ROLES))
        else:
            self.decided_s += _EVERY_S
        if ambiguous and not self._ambiguous:
            spares = " and ".join(map(self._name, live))
            text = f"{old} shows no signal, and {spares} could each replace it: choose one under Channels."
            notices.append(Notice(now_s, text))
        self._ambiguous = ambiguous

    def _stream(self, group: Group) -> str:
        return self._channels[group[0].channel].stream

    def _name(self, group: Group) -> str:
        label = sensor_label(self._channels, group[0])
        stream = self._stream(group)
        if stream and stream != label:
            return f"{label} of {stream}"
        return label
