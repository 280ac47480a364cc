"""The simulated night as a recording: repeatable, endless and adjustable."""

import math
import subprocess
import sys
import threading
import tracemalloc
from itertools import islice

import numpy as np
import pytest

from breathwatch.runtime.errors import InputError
from breathwatch.simulators.patient import PatientSettings, Scenario, SimulatedNight
from breathwatch.simulators.patient.montage import CHANNELS, FLOW, SPO2

EVERY_CHANNEL = range(len(CHANNELS))
EVERYTHING_ON = PatientSettings.of("obstructive", artefacts=True, phase_coupling=True)


def joined(blocks, channel):
    return np.concatenate([chunk.samples for block in blocks for chunk in block if chunk.channel == channel])


@pytest.mark.parametrize("block_s", [0.73, 7.0, 61.3])
def test_samples_depend_on_neither_block_length_nor_start(block_s):
    night = SimulatedNight(EVERYTHING_ON, seed=3, duration_s=1500)
    start_s = 1400 if block_s < 1 else 0
    whole = list(night.blocks(EVERY_CHANNEL, block_s=1500))
    pieces = list(night.blocks(EVERY_CHANNEL, start_s=start_s, block_s=block_s))
    for index, channel in enumerate(CHANNELS):
        np.testing.assert_array_equal(
            joined(pieces, index), joined(whole, index)[int(start_s * channel.rate_hz) :]
        )


def test_samples_depend_on_the_seed_but_not_on_the_other_channels():
    def read(channels, seed):
        return list(SimulatedNight(EVERYTHING_ON, seed=seed, duration_s=60).blocks(channels))

    together = read(EVERY_CHANNEL, 1)
    for channel in EVERY_CHANNEL:
        np.testing.assert_array_equal(joined(read([channel], 1), channel), joined(together, channel))
        assert not np.array_equal(joined(read([channel], 2), channel), joined(together, channel))


def test_chunks_follow_each_other_and_fill_the_night():
    counts = dict.fromkeys(EVERY_CHANNEL, 0)
    for block in SimulatedNight(EVERYTHING_ON, seed=0, duration_s=10).blocks(EVERY_CHANNEL, block_s=0.3):
        for chunk in block:
            assert chunk.start_s == counts[chunk.channel] / CHANNELS[chunk.channel].rate_hz
            counts[chunk.channel] += len(chunk.samples)
    assert list(counts.values()) == [10 * channel.rate_hz for channel in CHANNELS]


def test_an_endless_night_takes_bounded_memory():
    night = SimulatedNight(EVERYTHING_ON, seed=0, duration_s=math.inf)
    blocks = night.blocks([FLOW, SPO2], block_s=300)
    next(blocks)
    tracemalloc.start()
    try:
        used = [tracemalloc.get_traced_memory()[0] for _ in islice(blocks, 18)]
    finally:
        tracemalloc.stop()
    assert max(used[-6:]) - max(used[:6]) < 100_000


def test_raising_the_loop_gain_turns_breathing_periodic_and_leaves_the_past():
    steady = PatientSettings.of("cheyne-stokes", loop_gain=0.4)
    night = SimulatedNight(steady, seed=0, duration_s=math.inf)
    blocks = night.blocks([FLOW], block_s=5)
    live = list(islice(blocks, 60))
    slider = threading.Thread(target=night.adjust, args=(PatientSettings.of("cheyne-stokes"),))
    slider.start()
    slider.join()
    live += islice(blocks, 180)

    flow = joined(live, FLOW)
    unchanged = joined(SimulatedNight(steady, seed=0, duration_s=1200).blocks([FLOW]), FLOW)
    assert 300 <= np.flatnonzero(flow != unchanged)[0] / CHANNELS[FLOW].rate_hz <= 310
    np.testing.assert_array_equal(joined(islice(night.blocks([FLOW]), 4), FLOW), flow)
    assert 300 < min(note.onset_s for note in night.annotations() if note.text == "central_apnea") < 700


def test_scenarios_and_delays_can_change_at_any_moment():
    night = SimulatedNight(EVERYTHING_ON, seed=0, duration_s=400)
    live = []
    for index, block in enumerate(night.blocks(EVERY_CHANNEL, block_s=20)):
        live.append(block)
        delays = {"circulation_s": 8, "eeg_lag_s": 0} if index % 3 else {"circulation_s": 45, "eeg_lag_s": 20}
        night.adjust(PatientSettings.of(list(Scenario)[index % 4], loop_gain=3, **delays))
    again = list(night.blocks(EVERY_CHANNEL))
    for channel in EVERY_CHANNEL:
        assert np.isfinite(joined(live, channel)).all()
        np.testing.assert_array_equal(joined(live, channel), joined(again, channel))


def test_an_endless_night_has_no_annotations_before_it_is_read():
    assert SimulatedNight(EVERYTHING_ON, seed=0, duration_s=math.inf).annotations() == []


@pytest.mark.parametrize(
    "make",
    [
        lambda: PatientSettings.of("snoring"),
        lambda: PatientSettings.of("healthy", loop_gain=math.nan),
        lambda: PatientSettings.of("healthy", circulation_s=0),
        lambda: SimulatedNight(EVERYTHING_ON, seed=-1, duration_s=1),
        lambda: SimulatedNight(EVERYTHING_ON, seed=0, duration_s=0),
    ],
)
def test_bad_settings_are_refused_with_a_remedy(make):
    with pytest.raises(InputError, match=r"; (choose|give) "):
        make()


def test_settings_import_without_numpy():
    code = "import sys, breathwatch.simulators.patient; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
