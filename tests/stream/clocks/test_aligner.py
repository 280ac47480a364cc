"""The aligner, given the packets of devices with known faults. Each value is its sample's true time."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from breathwatch.stream.clocks.aligner import Aligner
from breathwatch.stream.packets import ClockOffset, Samples, Silent, StreamClosed, StreamOpened
from support.lsl import Listener, describe

ZERO = 5000.0
"""The receiver's clock at time zero."""


def true_times(rate_hz, end_s, start_s=0.0):
    return np.arange(round(start_s * rate_hz), round(end_s * rate_hz)) / rate_hz


def sent(stream_id, times, stamps=None, offset=lambda _: 0.0, every_s=2.0):
    """(Arrival time, packet) of a sender in real time, with clock offsets as a receiver adds them."""
    if stamps is None:
        stamps = times
    stamps = ZERO + stamps - offset(times)
    edges = np.flatnonzero(np.diff(times // every_s)) + 1
    for part, stamped in zip(np.split(times, edges), np.split(stamps, edges), strict=True):
        yield part[0], ClockOffset(stream_id, ZERO + part[0] - offset(part[0]), offset(part[0]))
        yield part[0], Samples(stream_id, stamped, part[:, None])


def night(descriptions, *senders):
    arrivals = sorted((item for sender in senders for item in sender), key=lambda item: item[0])
    packets = [StreamOpened(at, description) for at, description in enumerate(descriptions)]
    return (
        packets + [packet for _, packet in arrivals] + [StreamClosed(at) for at in range(len(descriptions))]
    )


def hear(rate_hz, times, stamps=None, **options):
    return Listener().feed(night([describe(rate_hz=rate_hz)], sent(0, times, stamps, **options)))


def worst_error_s(listener, channel=0, after_s=0.0):
    times = listener.times(channel)
    values = listener.values(channel)
    return np.abs(times - values)[values >= after_s].max()


def gaps(listener):
    times = listener.times(0)
    steps = np.diff(times)
    return [(times[at], steps[at]) for at in np.flatnonzero(steps > 1.5 / listener.channels[0].rate_hz)]


def bunched(times, size):
    """Stamps given as a packet is unpacked, 50 µs apart."""
    index = np.arange(len(times))
    return times[np.minimum(index // size * size + size - 1, len(times) - 1)] + index % size * 50e-6


@pytest.mark.parametrize("rate_hz", [1.0, 125 / 7, 100.0, 2000.0])
def test_a_clean_stream_passes_unchanged(rate_hz):
    times = true_times(rate_hz, 140)
    listener = hear(rate_hz, times)
    np.testing.assert_array_equal(listener.values(0), times)
    np.testing.assert_array_equal(listener.times(0), times)


@pytest.mark.parametrize("rate_hz", [125 / 7, 100.0, 500.0])
def test_stamps_bunched_in_packets_make_no_gap(rate_hz):
    times = true_times(rate_hz, 168)
    listener = hear(rate_hz, times, bunched(times, 12))
    np.testing.assert_array_equal(listener.values(0), times)
    assert worst_error_s(listener) < 0.003


def test_jitter_and_a_late_packet_make_no_gap():
    times = true_times(100, 300)
    stamps = times + np.random.default_rng(0).normal(0, 0.01, len(times))
    stamps[10_000:10_060] = stamps[10_060]
    listener = hear(100, times, stamps)
    assert gaps(listener) == []
    assert worst_error_s(listener) < 0.025
    assert listener.aligner.streams()[0].slips <= 2


@pytest.mark.parametrize("packet_size", [1, 12])
def test_five_missing_seconds_are_one_gap_and_shift_nothing(packet_size):
    times = true_times(100, 120)
    kept = (times < 48) | (times >= 53)
    listener = hear(100, times[kept], bunched(times[kept], packet_size))
    assert gaps(listener) == [pytest.approx((47.99, 5.01))]
    assert worst_error_s(listener) < 1e-9
    report = listener.aligner.streams()[0]
    assert (report.samples_received, report.samples_in_gaps, report.slips) == (11_500, 500, 0)


def test_an_hour_without_samples_is_a_gap_when_an_hour_has_passed():
    listener = hear(100, np.r_[true_times(100, 20), true_times(100, 3640, 3620)])
    assert worst_error_s(listener) < 1e-9


@pytest.mark.parametrize(
    ("declared_hz", "true_hz"),
    [(250, 125), (125, 250), (0, 125), (0, 125 / 7), (250, 256), (250, 1), (100, 99)],
)
@pytest.mark.parametrize("packet_size", [1, 12])
def test_a_wrong_or_missing_rate_is_measured(declared_hz, true_hz, packet_size):
    times = true_times(true_hz, 336)
    listener = hear(declared_hz, times, bunched(times, packet_size if true_hz > 1 else 1))
    assert listener.channels[0].rate_hz == pytest.approx(true_hz, rel=1e-4)
    assert listener.aligner.streams()[0].measured_rate_hz == pytest.approx(true_hz, rel=1e-3)
    assert worst_error_s(listener, after_s=60) < 0.05
    assert any("which is now used" in notice for notice in listener.notices)


def test_drifting_streams_stay_within_50_ms_for_eight_hours():
    first = sent(0, true_times(100.01, 28_800), every_s=30)
    second = sent(1, true_times(63.99, 28_800), offset=lambda time_s: 777 + 5e-5 * time_s, every_s=30)
    listener = Listener().feed(night([describe("a", 100), describe("b", 64)], first, second))
    assert worst_error_s(listener, 0) + worst_error_s(listener, 1) < 0.05
    assert [channel.rate_hz for channel in listener.channels] == [100, 64]
    report = listener.aligner.streams()[0]
    assert report.slips == pytest.approx(288, abs=3)
    assert report.measured_rate_hz == pytest.approx(100.01, abs=1e-4)
    assert report.samples_in_gaps == 0


@pytest.mark.parametrize("jump_s", [-3600, -5, 60, 3600, 200_000])
def test_a_jump_of_the_stamps_is_rebased_and_noted(jump_s):
    times = true_times(100, 100)
    listener = hear(100, times, times + jump_s * (times >= 41))
    np.testing.assert_array_equal(listener.times(0), times)
    assert [notice for notice in listener.notices if "jumped" in notice] == [
        f"The stamps of amp jumped by {jump_s:+.1f} s; its times were rebased."
    ]


@pytest.mark.parametrize("reset_s", [-3600, 3600])
def test_a_reset_of_the_senders_clock_moves_nothing(reset_s):
    listener = hear(100, true_times(100, 100), offset=lambda time_s: reset_s * (time_s >= 41.0))
    assert worst_error_s(listener) < 1e-9


def test_a_sender_on_unix_time_is_aligned_with_the_others():
    times = true_times(100, 30)
    senders = sent(0, times), sent(1, times[300:], times[300:] + 1.8e9)
    listener = Listener().feed(night([describe("a"), describe("b")], *senders))
    assert worst_error_s(listener, 1) < 0.011
    assert any("stamps of b are off" in notice for notice in listener.notices)


def test_channels_keep_their_index_when_a_sender_returns_with_others_in_another_order():
    times = true_times(100, 10)
    listener = Listener().feed(
        [
            StreamOpened(1, describe(labels="abc", source_id="x")),
            Samples(1, ZERO + times, np.tile(np.int16([1, 2, 3]), (1000, 1))),
            StreamClosed(1),
            StreamOpened(2, describe(labels="dba", source_id="")),
            Samples(2, ZERO + 15 + times, np.tile(np.int16([4, 2, 1]), (1000, 1))),
        ]
    )
    assert [channel.label for channel in listener.channels] == list("abcd")
    assert [set(listener.values(channel)) for channel in range(4)] == [{1}, {2}, {3}, {4}]
    assert listener.times(0)[1000] == 15
    assert listener.reached_s[2] == 25
    assert listener.aligner.streams()[0].reconnects == 1


@pytest.mark.parametrize("ending", [Silent(1), StreamClosed(1)])
def test_only_a_silent_or_closed_stream_is_passed_by_the_others(ending):
    times = true_times(100, 100)
    stamps = ZERO + times
    values = times[:, None]
    opened = [StreamOpened(0, describe("a")), StreamOpened(1, describe("b"))]
    listener = Listener().feed([*opened, Samples(0, stamps, values), Samples(1, stamps[:500], values[:500])])
    assert listener.reached_s[1] == 5
    assert listener.feed([ending]).reached_s[1] == pytest.approx(90, abs=0.03)
    if isinstance(ending, Silent):
        listener.feed([Samples(1, stamps[500:], values[500:])])
        assert worst_error_s(listener, 1) < 1e-9
        report = listener.aligner.streams()[1]
        assert report.samples_dropped == report.samples_in_gaps == 10_000 - len(listener.values(1))


def test_markers_are_timed_on_the_nights_clock():
    streams = describe(), describe("notes", 0, channel_format="string"), describe("codes", 0, type="Markers")
    markers = [
        (7, ClockOffset(1, 7.0, ZERO)),
        (7, Samples(1, np.array([6.5, 1.8e9]), np.array([["lights off"], ["unix"]], object))),
        (8, Samples(2, np.array([ZERO + 8]), np.int32([[1234567]]))),
    ]
    listener = Listener().feed(night(streams, sent(0, true_times(100, 10)), markers))
    assert [(m.onset_s, m.text) for m in listener.markers] == [
        (6.5, "lights off"),
        (7, "unix"),
        (8, "1234567"),
    ]
    assert len(listener.channels) == 1


def test_only_wanted_channels_are_given_unless_the_list_changes():
    aligner = Aligner()
    stamps = ZERO + true_times(100, 6)
    values = np.tile([1.0, np.inf, 3.0], (300, 1))
    aligner.want({1})
    first = aligner.feed([StreamOpened(0, describe(labels="abc")), Samples(0, stamps[:300], values)])
    second = aligner.feed([Samples(0, stamps[300:], values)])
    assert [chunk.channel for chunk in first.chunks] == [0, 1, 2]
    assert (second.channels, [chunk.channel for chunk in second.chunks]) == (None, [1])
    assert np.isnan(second.chunks[0].samples).all()


def untidy_night(seed):
    random = np.random.default_rng(seed)
    senders = []
    for stream_id, rate_hz in enumerate((random.choice([50.03, 51.0, 25.0]), 125 / 7)):
        times = true_times(rate_hz, 90)
        for gap_s in random.uniform(0, 90, 3):
            times = times[(times < gap_s) | (times > gap_s + random.exponential(2))]
        stamps = bunched(times, random.choice([1, 12])) + random.normal(0, 0.004, len(times))
        stamps += random.choice([-3600, 0, 200_000]) * (times > random.uniform(0, 90))
        stamps[random.integers(len(times))] = np.nan
        senders.append(sent(stream_id, times, stamps, offset=lambda time_s: 1e-4 * time_s, every_s=5))
    return night([describe("a", 50), describe("b", random.choice([0, 17.857]))], *senders)


@given(seed=st.integers(0, 10_000), size=st.integers(1, 100))
def test_results_do_not_depend_on_how_samples_are_split_or_interleaved(seed, size):
    packets = untidy_night(seed)
    whole = Listener().feed(packets)
    split = Listener()
    # After the first clock offset, which sets time zero, one stream comes wholly before the other.
    for packet in packets[:3] + sorted(packets[3:-2], key=lambda packet: packet.stream_id) + packets[-2:]:
        if not isinstance(packet, Samples):
            split.feed([packet])
            continue
        for at in range(0, len(packet.stamps), size):
            split.feed(
                [Samples(packet.stream_id, packet.stamps[at : at + size], packet.values[at : at + size])]
            )
    assert split.channels == whole.channels
    assert split.aligner.streams() == whole.aligner.streams()
    for channel in range(2):
        assert len(whole.values(channel)) > 1000
        np.testing.assert_array_equal(split.times(channel), whole.times(channel))
        np.testing.assert_array_equal(split.values(channel), whole.values(channel))


@given(
    stamps=st.lists(st.floats() | st.floats(0, 5) | st.just(1.0), max_size=60),
    rate_hz=st.sampled_from([0, 1, 500]),
)
def test_senseless_stamps_never_move_a_channel_backwards(stamps, rate_hz):
    samples = Samples(0, np.array(stamps), np.ones((len(stamps), 1)))
    listener = Listener().feed([StreamOpened(0, describe(rate_hz=rate_hz)), samples, StreamClosed(0)])
    assert listener.aligner.streams()[0].samples_received == len(stamps)
    assert (np.diff(listener.times(0)) > 0).all()
