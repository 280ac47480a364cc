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
        self._restarts = self._turn = self._jumps = 0
        if Fault.UNIX_TIME in device.faults:
            self._clock_error_s = time.time() - liblsl.load().local_clock()
        else:
            self._clock_error_s = 0.0
        self._held: list[tuple[NDArray[np.float64], NDArray[Any]]] = []
        super().__init__(*arguments, **options)
        self._limits = np.array([channel.limits or (-1e4, 1e4) for channel in self._channels.values()])
        self._integer_scale = _INTEGER_PEAK / np.abs(self._limits).max(axis=1)

    def _open(self) -> None:
        """Every third restart has a new source_id, and every other one reverses its channels."""
        faults = self._faults
        entries = [channel_facts(channel) for channel in self._channels.values()][
            :: -1 if self._restarts % 2 else 1
        ]
        if Fault.INTEGERS in faults:
            entries = [{"label": entry["label"], "transducer": entry["transducer"]} for entry in entries]
        if Fault.SHORT_DESCRIPTION in faults:
            entries = [{"name": entry["label"]} for entry in entries[:-1]]
        self._declare(
            kind="EEG" if self._device.layout is Layout.WIDE else "PSG",
            rate_hz=0.0
            if Fault.NO_RATE in faults
            else self._rate_hz * (2 if Fault.WRONG_RATE in faults else 1),
            value_format="int32" if Fault.INTEGERS in faults else "float32",
            source_id=self._source_id + (f"-{uuid.uuid4().hex[:6]}" if self._restarts % 3 == 1 else ""),
            entries=[] if Fault.NO_DESCRIPTION in faults else entries,
            facts={},
        )

    def _send(self, stamps: NDArray[np.float64], values: NDArray[Any]) -> None:
        time_s = stamps - self._timeline.zero_stamp + 1e-6
        every_s = self._device.every_s
        turns = (time_s // every_s).astype(np.intp)
        for turn in range(turns[0], turns[-1] + 1):
            fault = self._device.turn(turn)
            if turn != self._turn:
                self._turn = turn
                self._begin(fault)
            during = (turns == turn) & (time_s % every_s < (LASTS_S[fault] if fault else 0.0))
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
            stamps = stamps - (stamps - self._timeline.zero_stamp) * DRIFT
        if Fault.INTEGERS in self._faults:
            values = (
                np.nan_to_num(values * self._integer_scale)
                .clip(-_INTEGER_PEAK, _INTEGER_PEAK)
                .astype(np.int32)
            )
        self._held.append((stamps + self._clock_error_s, values[:, :: -1 if self._restarts % 2 else 1]))

    def _release(self, *, whole: bool = False) -> None:
        """Send what is held. Bunched stamps all tell the time at which their packet was complete."""
        if not self._held:
            return
        stamps, values = (np.concatenate(parts) for parts in zip(*self._held, strict=True))
        if Fault.BUNCHED in self._faults:
            size = min(_BUNCH, max(1, int(_LONGEST_BUNCH_S * self._rate_hz)))
        else:
            size = 1
        count = len(stamps) if whole else len(stamps) // size * size
        self._held = [(stamps[count:], values[count:])] if count < len(stamps) else []
        last = np.minimum(np.arange(count) // size * size + size, count) - 1
        if count:
            super()._send(
                stamps[last] - (last - np.arange(count)) * _BUNCH_STEP_S, np.ascontiguousarray(values[:count])
            )
