"""Compiles the numba kernels in the background, so that no live bed waits for the compiler."""

import threading
from functools import cache

import numpy as np

from breathwatch.estimators.breathing.signal import PER_TICK
from breathwatch.estimators.pressure.indices import pressure_indices
from breathwatch.estimators.recognition import is_lively, shows_eeg
from breathwatch.pipeline.pipeline import Pipeline
from breathwatch.runtime.supervisor import Worker
from breathwatch.stream.channels import Channel, Chunk, Sensor
from breathwatch.stream.role import ANALYSED_ROLES, BREATHING_ROLES

_RATE_HZ = 128.0
_DURATION_S = 140.0  # Enough for every kernel to run once.
_LONGEST_S = 300.0  # Several times the first compile on a small machine.


def _exercise() -> None:
    channels = [Channel(label=role, rate_hz=_RATE_HZ) for role in ANALYSED_ROLES]
    sensors = [Sensor(role=role, channel=index) for index, role in enumerate(ANALYSED_ROLES)]
    pipeline = Pipeline(channels, sensors=sensors)
    time_s = np.arange(0, _DURATION_S, 1 / _RATE_HZ)
    signal = 90 + 9 * np.sin(2 * np.pi * time_s) ** 9 + np.random.default_rng(0).normal(0, 0.1, len(time_s))
    left = np.interp(time_s, [60, 61, 80, 81, 100, 101, 120, 121], [1, 0.4, 0.4, 1, 1, 0.01, 0.01, 1])
    breathing = left * np.sin(np.pi * time_s / 2)  # With a hypopnea and an apnea.
    chunks = []
    for sensor in sensors:
        samples = breathing if sensor.role in BREATHING_ROLES else signal
        chunks.append(Chunk(sensor.channel, start_s=0.0, samples=samples))
    pipeline.update(chunks)
    pipeline.finish()
    # The pipeline would need minutes of beats and a spare channel to get to these.
    is_lively(signal, PER_TICK)
    shows_eeg(signal, _RATE_HZ)
    pressure_indices(signal[:200])


@cache
def kernels_ready() -> threading.Event:
    """Set once the kernels are loaded, or cannot be. The first call starts the work."""
    done = threading.Event()

    def work() -> None:
        worker.beat(_LONGEST_S)
        if not (worker.hopeless or done.is_set()):  # Failing that, each bed compiles what it needs.
            _exercise()
        done.set()

    worker = Worker("The preparation of the estimators", work, on_hang=lambda _: done.set())
    worker.start()
    return done
