"""Telling a long gap from a jump of the sender's clock, in another program's file."""

import numpy as np

from breathwatch.files.xdf.chunks import Place
from breathwatch.files.xdf.file import XdfFile
from breathwatch.stream.clocks.clock import LONGEST_REPLAYED_GAP_S
from breathwatch.stream.clocks.timebase import LONGEST_UNWITNESSED_GAP_S
from breathwatch.stream.packets import ClockOffset, Packet, Samples

_LONG_S = LONGEST_UNWITNESSED_GAP_S - 60.0  # The clocks count from the grid, which a stamp may be ahead of.
_AHEAD_S = LONGEST_UNWITNESSED_GAP_S / 2  # No recorder writes a sample this long before it was taken.


class LongGaps:
    """The clocks take a long step for a jump unless an arrival time confirms it. This supplies that time."""

    def __init__(self, xdf: XdfFile) -> None:
        self._xdf = xdf
        self._last_stamps: dict[int, float] = {}

    def with_arrivals(self, samples: Samples, place: Place) -> list[Packet]:
        stream_id = samples.stream_id
        stamps = samples.stamps
        values = samples.values
        stream = self._xdf.streams[stream_id]
        zero_stamp = self._xdf.zero_stamp
        if zero_stamp is None or stream.carries_markers or stream.replay_stamps:
            return [samples]
        is_new = stream_id not in self._last_stamps
        with np.errstate(invalid="ignore", over="ignore"):
            steps_s = stamps - np.concatenate(([self._last_stamps.get(stream_id, zero_stamp)], stamps[:-1]))
        self._last_stamps[stream_id] = float(stamps[-1])
        packets: list[Packet] = []
        done = 0
        for at in np.flatnonzero(steps_s > _LONG_S).tolist():
            stamp = float(stamps[at])
            if self._is_gap(place, stamp, steps_s[at], first=is_new and at == 0):
                packets += [
                    Samples(stream_id, stamps[done:at], values[done:at]),
                    ClockOffset(stream_id, stamp, offset=0.0),
                    Samples(stream_id, stamps[at : at + 1], values[at : at + 1]),
                    # The clocks disregard an old arrival time, so later samples go by their stamps again.
                    ClockOffset(stream_id, stamp - _LONG_S, offset=0.0),
                ]
                done = at + 1
        packets.append(Samples(stream_id, stamps[done:], values[done:]))
        return [packet for packet in packets if not isinstance(packet, Samples) or len(packet.stamps)]

    def _is_gap(self, place: Place, stamp: float, step_s: float, *, first: bool) -> bool:
        before, after = self._xdf.recorder_stamps(place)
        if any(abs(stamp - reading) < _AHEAD_S for reading in (before, after) if reading is not None):
            return True
        if first:  # Nothing shows that this stream is on the clock of the others.
            return False
        ran_ahead = before is not None and after is not None and stamp > after + _AHEAD_S
        return not ran_ahead and step_s <= LONGEST_REPLAYED_GAP_S
