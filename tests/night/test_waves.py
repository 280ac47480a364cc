"""Stored samples come back exactly when close, and with every peak when far."""

import numpy as np
import pytest

from breathwatch import Channel, Chunk, Role, Sensor
from breathwatch.night.waves import Waves

RATE_HZ = 100.0
CHANNELS = [Channel(label="C4", rate_hz=RATE_HZ), Channel(label="M1", rate_hz=RATE_HZ)]


@pytest.mark.parametrize("seed", range(5))
def test_each_column_holds_the_least_and_the_greatest_of_its_samples(seed):
    rng = np.random.default_rng(seed)
    waves = Waves()
    samples = rng.standard_cauchy((2, 200_000)).astype(np.float32)
    samples[:, 50_000:90_000] = np.nan
    sensor = Sensor(role=Role.EEG, channel=0, reference=1, inverted=True)
    for first, end in ((0, 777), (777, 50_000), (90_000, 200_000)):
        chunks = [Chunk(at, first / RATE_HZ, row[first:end].astype(float)) for at, row in enumerate(samples)]
        waves.add(chunks, CHANNELS, [sensor])
    true = np.append(samples[1] - samples[0], np.full(100_000, np.nan))
    for width_s in (3, 10, 200, 2000):
        start_s = rng.uniform(0, 2000 - width_s)
        ((first_s, step_s, low, high),) = waves.read(sensor, start_s, start_s + width_s, 500)
        assert first_s <= start_s and first_s + len(low) * step_s >= start_s + width_s - 1 / RATE_HZ
        assert min(500, width_s * RATE_HZ) <= len(low) <= 1003
        first = round(first_s * RATE_HZ)
        step = round(step_s * RATE_HZ)
        columns = true[first : first + step * (len(low) - 1)].reshape(-1, step)
        np.testing.assert_array_equal(low[:-1], np.fmin.reduce(columns, axis=1))
        np.testing.assert_array_equal(high[:-1], np.fmax.reduce(columns, axis=1))
