"""An outlet that behaves as a real device does, faults and all."""

import time
import uuid
from typing import Any

import numpy as np
from numpy.typing import NDArray

from breathwatch.simulators.faults import LASTS_S, Device, Fault, Layout
from breathwatch.simulators.outlets import Outlet, channel_facts
from breathwatch.stream.lsl import liblsl

DRIFT = 1e-4  # 100 Hz comes as 100.01 Hz.
_BUNCH = 12
_BUNCH_STEP_S = 50e-6
_LONGEST_BUNCH_S = 1.0
_JUMPS_S = (-3600.0, 200_000.0)
_DRAIN_S = 0.3  # Lets a reader pull; also, liblsl can crash if an outlet is destroyed while it is sending.
_INTEGER_PEAK = 2.0**20


class DeviceOutlet(Outlet):
    def __init__(self, *arguments: Any, device: Device, **options: Any) -> None:
        self._device = device
        self._faults = set(device.faults)
        self._restarts = 0
        self._turn = 0
        self._jumps = 0
        if Fault.UNIX_TIME in device.faults:
            self._clock_error_s = time.time() - liblsl.load().local_clock()
        else:
            self._clock_error_s = 0.0
        self._held: list[tuple[NDArray[np.float64], NDArray[Any]]] = []
        super().__init__(*arguments, **options)
        self._limits = np.array([channel.limits or (-1e4, 1e4) for channel in self._channels.values()])
        self._integer_scale = _INTEGER_PEAK / np.abs(self._limits).max(axis=1)

    @property
    def _is_reversed(self) -> bool:
        """Every other restart reverses the order of the channels."""
        return self._restarts % 2 == 1

    def _open(self) -> None:
        stream_type = "EEG" if self._device.layout is Layout.WIDE else "PSG"
        value_format = "int32" if Fault.INTEGERS in self._faults else "float32"
        source_id = self._source_id
        if self._restarts % 3 == 1:  # Some devices come back with a new source_id.
            source_id += f"-{uuid.uuid4().hex[:6]}"
        self._declare(
            stream_type=stream_type,
            rate_hz=self._declared_rate_hz(),
            value_format=value_format,
            source_id=source_id,
            entries=self._channel_entries(),
            facts={},
        )

    def _declared_rate_hz(self) -> float:
        if Fault.NO_RATE in self._faults:
            return 0.0
        if Fault.WRONG_RATE in self._faults:
            return 2 * self._rate_hz
        return self._rate_hz

    def _channel_entries(self) -> list[dict[str, object]]:
        if Fault.NO_DESCRIPTION in self._faults:
            return []
        entries = [channel_facts(channel) for channel in self._channels.values()]
        if self._is_reversed:
            entries.reverse()
        if Fault.INTEGERS in self._faults:
            entries = [{"label": entry["label"], "transducer": entry["transducer"]} for entry in entries]
        if Fault.SHORT_DESCRIPTION in self._faults:
            entries = [{"name": entry["label"]} for entry in entries[:-1]]
        return entries

    def _send(self, stamps: NDArray[np.float64], values: NDArray[Any]) -> None:
        time_s = stamps - self._zero_stamp + 1e-6
        every_s = self._device.every_s
        turns = (time_s // every_s).astype(np.intp)
        for turn in range(turns[0], turns[-1] + 1):
            fault = self._device.turn(turn)
            if turn != self._turn:
                self._turn = turn
                self._begin(fault)
            lasts_s = LASTS_S[fault] if fault else 0.0
            during = (turns == turn) & (time_s % every_s < lasts_s)
            if during.any():
                self._suffer(fault, stamps[during], values[during])
            after = (turns == turn) & ~during
            if after.any():
                self._queue(stamps[after], values[after])
                self._release()

    def _begin(self, fault: Fault | None) -> None:
        if fault is Fault.JUMP:
            self._release(whole=True)
            self._clock_error_s += _JUMPS_S[self._jumps % 2]
            self._jumps += 1
        elif fault is Fault.RESTART:
            time.sleep(_DRAIN_S)
            self._outlet = None
            self._held = []
            self._restarts += 1
            self._open()
            self.reopened = True

    def _suffer(self, fault: Fault | None, stamps: NDArray[np.float64], values: NDArray[Any]) -> None:
        spoilt = {Fault.NAN: np.nan, Fault.RAILED: self._limits[:, 1], Fault.FLAT: 0.0}
        if fault is Fault.STALL:
            self._queue(stamps, values)
        elif fault in spoilt:
            self._queue(stamps, np.full_like(values, spoilt[fault]))
            self._release()
        else:
            self._release(whole=True)

    def _queue(self, stamps: NDArray[np.float64], values: NDArray[Any]) -> None:
        if Fault.DRIFT in self._faults:
            stamps = stamps - (stamps - self._zero_stamp) * DRIFT
        if Fault.INTEGERS in self._faults:
            scaled = np.nan_to_num(values * self._integer_scale)
            values = scaled.clip(-_INTEGER_PEAK, _INTEGER_PEAK).astype(np.int32)
        if self._is_reversed:
            values = values[:, ::-1]
        self._held.append((stamps + self._clock_error_s, values))

    def _release(self, *, whole: bool = False) -> None:
        """Send what is held. Bunched stamps all tell the time at which their packet was complete."""
        if not self._held:
            return
        stamps, values = (np.concatenate(parts) for parts in zip(*self._held, strict=True))
        if Fault.BUNCHED in self._faults:
            size = min(_BUNCH, max(1, int(_LONGEST_BUNCH_S * self._rate_hz)))
        else:
            size = 1
        count = len(stamps)
        if not whole:
            count -= count % size
        self._held = []
        if count < len(stamps):
            self._held.append((stamps[count:], values[count:]))
        if count:
            indices = np.arange(count)
            last = np.minimum(indices // size * size + size, count) - 1
            bunched = stamps[last] - (last - indices) * _BUNCH_STEP_S
            super()._send(bunched, np.ascontiguousarray(values[:count]))
