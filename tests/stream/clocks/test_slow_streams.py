"""The aligner, given oximeters that send once a pulse or on change. Each value is its sample's true time."""

import numpy as np
import pytest

from breathwatch.files.xdf.batches import batches
from breathwatch.files.xdf.file import XdfFile
from breathwatch.files.xdf.writer import Encoder, opening
from breathwatch.stream.clocks.hold_limit import LONGEST_HOLD_S
from breathwatch.stream.packets import ClockOffset, Samples, Silent, StreamClosed, StreamOpened
from support.lsl import Listener, describe

ZERO = 5000.0
DECLARED = pytest.mark.parametrize("declared_hz", [0, 1, 2])


def sending(habit, end_s=300.0, seed=0):
    random = np.random.default_rng(seed)
    steps = {
        "regular": np.ones(2000),
        "slow pulse": 60 / random.uniform(50, 70, 2000),
        "fast pulse": 60 / random.uniform(150, 180, 2000),
        "seconds": random.choice([1, 2, 4, 8], 2000),
        "minutes": random.uniform(5, 200, 2000),
        "once": [],
    }[habit]
    times = 1.3 + np.r_[0, np.cumsum(steps)]
    return times[times < end_s]


HABITS = ["regular", "slow pulse", "fast pulse", "seconds", "minutes", "once"]


def arrivals(times, end_s, stamps=None, every_s=0.25, late_s=0.0, stream_id=0, start_s=0.0):
    if stamps is None:
        stamps = times
    stamps = ZERO + stamps
    offsets = [(at, ClockOffset(stream_id, ZERO + at, 0.0)) for at in np.arange(start_s, end_s, every_s)]
    samples = [
        (at + late_s, Samples(stream_id, np.array([stamp]), np.array([[at, 60.0]])))
        for at, stamp in zip(times, stamps, strict=True)
    ]
    return sorted(offsets + samples, key=lambda item: item[0])


def opened(declared_hz=0, stream_id=0):
    return StreamOpened(
        stream_id, describe("oximeter", declared_hz, ("SpO2", "Pulse"), channel_format="double64")
    )


def hear(timed, declared_hz=0):
    """The listener, and the times at which it was given samples."""
    listener = Listener().feed([opened(declared_hz)])
    given = []
    rates = set()
    for at, packet in timed:
        before = listener.reached_s[0]
        if listener.feed([packet]).reached_s[0] > before:
            given.append(at)
        rates.update(channel.rate_hz for channel in listener.channels)
    assert rates == {max(declared_hz, 1)}
    return listener, np.array(given)


def assert_held(listener, times, tolerance_s=0.06):
    grid = listener.times(0)
    values = listener.values(0)
    np.testing.assert_allclose(np.diff(grid), 1 / listener.channels[0].rate_hz)
    newest = times[np.maximum(np.searchsorted(times, grid - tolerance_s) - 1, 0)]
    assert (values >= newest).all()
    assert (values <= grid + tolerance_s).all()


@DECLARED
@pytest.mark.parametrize("habit", HABITS)
def test_a_slow_stream_is_held_on_one_grid_and_keeps_coming(habit, declared_hz):
    times = sending(habit)
    listener, given = hear(arrivals(times, 300), declared_hz)
    assert_held(listener, times)
    assert given[0] < times[0] + 3.5
    assert np.diff([*given, 300]).max() <= 1.5
    assert len(listener.notices) <= 1


@pytest.mark.parametrize("habit", ["regular", "slow pulse", "seconds"])
def test_samples_that_arrive_late_keep_their_places(habit):
    times = sending(habit)
    listener, given = hear(arrivals(times, 300, late_s=2.0))
    assert_held(listener, times, 0.35)
    assert np.diff(given).max() <= 1.5


@DECLARED
@pytest.mark.parametrize("habit", HABITS[:3])
def test_a_steady_sender_that_hangs_is_not_held(habit, declared_hz):
    times = sending(habit, 100)
    times = times[(times < 80) | (times > 90)]
    listener, _ = hear(arrivals(times, 200), declared_hz)
    assert listener.times(0)[-1] < times[-1] + 5
    assert not ((listener.times(0) > 85) & (listener.times(0) < 90)).any()


def test_an_on_change_sender_is_held_after_a_run_of_changes_but_not_for_ever():
    times = np.r_[1, 20, 90, 100, 140, 141:180].astype(float)
    listener, _ = hear(arrivals(times, 1000))
    assert_held(listener, times)
    assert listener.times(0)[-1] == pytest.approx(times[-1] + LONGEST_HOLD_S, abs=1)


@DECLARED
def test_nothing_is_held_while_the_connection_is_lost(declared_hz):
    again = arrivals(np.array([61.0]), 90, stream_id=1, start_s=60)
    between = [(30, StreamClosed(0)), (60, opened(declared_hz, 1))]
    listener, _ = hear(arrivals(np.array([1.0]), 30) + between + again, declared_hz)
    grid = listener.times(0)
    assert not ((grid > 30) & (grid < 61)).any()
    assert set(listener.values(0)[grid > 30]) == {61}
    assert grid[-1] >= 89


@pytest.mark.parametrize("habit", ["slow pulse", "seconds", "minutes"])
@pytest.mark.parametrize(("shift_s", "from_s"), [(-3600, 100), (200_000, 100), (1.8e9, 0)])
def test_wrong_stamps_are_rebased_once(habit, shift_s, from_s):
    times = sending(habit, 600)
    listener, _ = hear(arrivals(times, 600, times + shift_s * (times > from_s)))
    assert_held(listener, times, 0.5)
    assert sum("rebased" in notice for notice in listener.notices) == 1


@pytest.mark.parametrize("habit", HABITS)
def test_offsets_five_seconds_apart_and_ahead_of_their_samples_shift_nothing(habit):
    times = sending(habit)
    listener, _ = hear(arrivals(times, 300, every_s=5, late_s=0.5))
    assert_held(listener, times)
    assert listener.times(0)[-1] > 288


def test_a_fast_stream_that_starts_haltingly_gets_its_rate():
    times = np.r_[1, np.arange(100, 600) / 10]
    listener = Listener().feed([opened(), *(packet for _, packet in arrivals(times, 60))])
    assert listener.channels[0].rate_hz == 10
    np.testing.assert_allclose(listener.values(0)[-400:], listener.times(0)[-400:])


def test_a_stream_that_never_sends_gets_gaps():
    times = np.arange(6000) / 100
    listener = Listener().feed([StreamOpened(1, describe()), Samples(1, ZERO + times, times[:, None])])
    listener.feed([opened(1), Silent(0)])
    assert listener.reached_s[1] == listener.reached_s[2] == 49


def assert_same(one, other):
    assert (one.channels, one.notices) == (other.channels, other.notices)
    assert one.aligner.streams() == other.aligner.streams()
    np.testing.assert_array_equal(one.times(0), other.times(0))
    np.testing.assert_array_equal(one.values(0), other.values(0))


def joined(packets, random):
    result = []
    for packet in packets:
        if isinstance(packet, Samples) and isinstance(result[-1], Samples) and random.random() < 0.8:
            last = result.pop()
            result.append(Samples(0, np.r_[last.stamps, packet.stamps], np.r_[last.values, packet.values]))
        else:
            result.append(packet)
    return result


@pytest.mark.parametrize("seed", range(40))
def test_results_do_not_depend_on_packing_or_on_being_recorded(seed, tmp_path):
    random = np.random.default_rng(seed)
    times = sending(random.choice(HABITS), 120, seed)
    times = np.r_[times, 120 + np.arange(random.choice([0, 200])) / 10]
    stamps = times + random.choice([-3600, 0, 1.8e9]) * (times > random.uniform(-30, 120))
    timed = arrivals(times, 150, stamps, random.choice([0.25, 1, 5]), random.choice([0, 2]))
    timed += [(at, Silent(0)) for at in random.uniform(0, 150, 5)]
    packets = [packet for _, packet in sorted(timed, key=lambda item: item[0])]
    packets = [opened(random.choice([0, 1, 2])), *packets, StreamClosed(0)]
    live = Listener()
    stored = Listener()
    for packet in packets:
        live.feed([packet])
    assert len(live.values(0)) > 50
    assert_same(live, Listener().feed(joined(packets, random)))
    path = tmp_path / "night.xdf"
    path.write_bytes(opening("bed") + Encoder(10).encode(packets))
    for batch, _ in batches(XdfFile(path)):
        stored.feed(batch)
    assert_same(live, stored)
