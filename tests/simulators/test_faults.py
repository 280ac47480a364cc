"""A monitor on real LSL, against a replay that imitates untidy devices."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from breathwatch.files.edf.writer import write_edf
from breathwatch.monitor.bed.bed import Bed
from breathwatch.monitor.bed.outlets import Outlets
from breathwatch.monitor.watch.watch import Watch
from breathwatch.simulators.faults import Device, Fault, Layout
from breathwatch.simulators.replay import Replay
from breathwatch.stored.reading import Job, read_night
from breathwatch.stream.lsl import liblsl
from breathwatch.stream.lsl.receiver import Receiver
from breathwatch.stream.roles.assignment import Choice
from support.lsl import CountingRecording, unique_name
from support.nights import simulated
from support.waiting import wait_until

NIGHT = simulated("healthy", 330)


def is_whole(stream):
    rate_hz = stream.measured_rate_hz
    return rate_hz and (stream.samples_received + stream.samples_in_gaps) / rate_hz > NIGHT.duration_s - 3


def watched(*faults, layout=Layout.BY_RATE, choices=()):
    name = unique_name()
    bed = Bed("bed", choices=[Choice.parse(choice) for choice in choices])
    replay = Replay(
        NIGHT, name=name, speed=150, wait_for_consumer=True, device=Device(faults=faults, layout=layout)
    )
    starts_s = {}
    feed = bed.analyser.feed

    def note_starts(chunks):
        for chunk in chunks:
            if len(chunk.samples):
                starts_s.setdefault(chunk.channel, chunk.start_s)
        feed(chunks)

    bed.analyser.feed = note_starts
    with replay, Watch(bed, [name]) as watch:
        # Stopping while one stream is still under way would end it with a gap.
        wait_until(
            lambda: replay.wait(0) and bed.night.time_s > 315 and all(map(is_whole, watch.aligner.streams())),
            60,
        )
    assert not watch.failures
    # The replay waits for its consumer, so the first sample sent is the recording's first. Time zero is the
    # moment of connection, and samples before it are dropped.
    streams = watch.aligner.streams()
    fastest = max(streams, key=lambda stream: stream.measured_rate_hz)
    channel = max(starts_s, key=lambda index: bed.night.channels[index].rate_hz)
    return bed, streams, starts_s[channel] - fastest.samples_dropped / fastest.measured_rate_hz


def assert_breaths_are_right(bed, shift_s, spoilt=0):
    """`spoilt` counts the faults that take signal away, each with the breaths in and around it."""
    found = bed.night.history.table("breaths")["onset_s"] - shift_s
    true = np.array([breath.onset_s for breath in NIGHT.truth().breaths])
    errors_s = np.abs(found[found > 30, None] - true).min(axis=1)  # Onsets are early until they settle.
    assert len(true) - 5 - 5 * spoilt <= len(found) <= len(true)
    assert np.percentile(errors_s, 90) < 0.25


def kinds(bed):
    return [event.kind for event in bed.night.events()]


def stretches_s(bed, kind, shift_s, detail=""):
    """Onsets and ends on the recording's clock."""
    events = [e for e in bed.night.events() if e.kind == kind and e.detail.startswith(detail)]
    return np.array([(event.onset_s, event.end_s) for event in events]) - shift_s


@pytest.mark.parametrize(
    "faults",
    [
        (Fault.WRONG_RATE, Fault.UNIX_TIME, Fault.JUMP),
        (Fault.NO_RATE, Fault.BUNCHED, Fault.DRIFT, Fault.STALL),
    ],
    ids=" ".join,
)
def test_faults_of_clocks_leave_no_gap(faults):
    bed, streams, shift_s = watched(*faults, layout=Layout.WIDE)
    assert_breaths_are_right(bed, shift_s)
    assert kinds(bed) == []
    assert streams[0].measured_rate_hz == pytest.approx(200, rel=1e-3)


def test_a_wide_stream_of_integers_with_no_description_is_chosen_by_index():
    bed, _, shift_s = watched(
        Fault.NO_DESCRIPTION, Fault.INTEGERS, layout=Layout.WIDE, choices=("eeg=#0", "flow=#1")
    )
    assert_breaths_are_right(bed, shift_s)
    assert 1 < np.nanmedian(bed.night.history.measure("hfd").values) < 2


def test_lost_samples_and_sensors_are_never_apneas():
    bed, streams, shift_s = watched(Fault.GAP, Fault.SILENCE, Fault.NAN, Fault.RAILED, Fault.FLAT)
    assert set(kinds(bed)) == {"gap", "signal_loss"}
    np.testing.assert_allclose(stretches_s(bed, "gap", shift_s), [(60, 65), (120, 140)], atol=1.1)
    np.testing.assert_allclose(
        stretches_s(bed, "signal_loss", shift_s, "Flow"), [(180, 185), (240, 260), (300, 320)], atol=2
    )
    assert all(
        stream.samples_in_gaps == pytest.approx(25 * stream.declared_rate_hz, abs=2) for stream in streams
    )
    assert_breaths_are_right(bed, shift_s, spoilt=5)


def test_restarts_with_reordered_channels_keep_each_channel_in_its_role():
    bed, streams, shift_s = watched(Fault.RESTART, Fault.GAP, layout=Layout.WIDE)
    assert (streams[0].reconnects, len(bed.night.channels), set(kinds(bed))) == (3, 7, {"gap"})
    np.testing.assert_allclose(
        stretches_s(bed, "gap", shift_s), [(60, 63), (120, 125), (180, 183), (240, 245), (300, 303)], atol=0.1
    )
    assert_breaths_are_right(bed, shift_s, spoilt=5)


def test_measures_and_events_go_out_as_streams_that_no_monitor_takes():
    name = unique_name()
    bed = Bed(unique_name())
    watch = Watch(bed, [name])
    pylsl = liblsl.load()
    watch.bed.subscribe(Outlets(bed).send)
    measures, events = (
        pylsl.StreamInlet(pylsl.resolve_byprop("name", f"{bed.name} {n}", timeout=30)[0])
        for n in ("measures", "events")
    )
    measures.open_stream(30)
    events.open_stream(30)
    with (
        Replay(simulated("cheyne-stokes"), name=name, speed=60),
        watch,
        Receiver([f"{bed.name} measures"]) as other,
    ):
        column = measures.info(30).get_channel_labels().index("hfd")
        wait_until(lambda: not other.poll() and 1 < (measures.pull_sample(1)[0] or [0] * 99)[column] < 2, 90)
        wait_until(
            lambda: not other.poll() and (events.pull_sample(0.1)[0] or [""])[0] == "central_apnea", 60
        )
        assert not other.connected


MNE_PLAYER = """
import sys, mne
from mne_lsl.player import PlayerLSL
raw = mne.io.read_raw_edf(sys.argv[1], include=["EEG C4-M1", "Flow"], preload=True, verbose="error")
player = PlayerLSL(raw, chunk_size=10, name=sys.argv[2]).start()
sys.stdin.read()
player.stop()
"""
MNE_INLET = """
import sys
from mne_lsl.lsl import StreamInlet, resolve_streams
inlet = StreamInlet(resolve_streams(timeout=30, name=sys.argv[1])[0])
inlet.open_stream(timeout=30)
data, _ = inlet.pull_chunk(timeout=30, max_samples=50)
print(inlet.get_sinfo(30).get_channel_names(), data[:, 0].tolist())
"""


def monitor_mne_lsls_player(path):
    """The bed and its first rate of breathing."""
    name = unique_name()
    bed = Bed("bed")
    with (
        subprocess.Popen([sys.executable, "-c", MNE_PLAYER, path, name], stdin=subprocess.PIPE),
        Watch(bed, [name]),
    ):
        return bed, wait_until(lambda: bed.readings.measure("rate_per_min").value, 120)


@pytest.fixture(scope="module")
def mne_playback(tmp_path_factory):
    path = tmp_path_factory.mktemp("mne") / "night.edf"
    write_edf(NIGHT, path, [], lambda share: None)
    with ThreadPoolExecutor(max_workers=1) as pool:
        yield path, pool.submit(monitor_mne_lsls_player, path)


@pytest.fixture(scope="module", autouse=True)
def start_mne_playback_early(request):
    """The player keeps real time, so it plays beside the other tests, if its own test is to be run."""
    if any("mne_playback" in item.fixturenames for item in request.session.items):
        request.getfixturevalue("mne_playback")


def test_mne_lsls_player_is_monitored(mne_playback):
    path, monitoring = mne_playback
    bed, rate_per_min = monitoring.result()
    labels = [bed.night.channels[sensor.channel].label for sensor in bed.night.sensors]
    assert labels == ["EEG C4-M1", "Flow"]
    assert rate_per_min == pytest.approx(60 / NIGHT.truth().breaths[3].duration_s, rel=0.25)
    stored = read_night(Job.of(path)).history.measure("hfd", 0, bed.night.time_s + 5).values
    assert np.nanmedian(bed.night.history.measure("hfd").values) == pytest.approx(
        np.nanmedian(stored), abs=0.05
    )
    assert kinds(bed) == []


def test_mne_lsls_inlet_reads_our_replay():
    name = unique_name()
    recording = CountingRecording(rates_hz=(100.0,))
    with Replay(recording, name=name, wait_for_consumer=True):
        read = subprocess.run(
            [sys.executable, "-c", MNE_INLET, name], capture_output=True, text=True, timeout=120
        )
    assert read.stdout.splitlines()[-1] == f"['<c0> é'] {np.arange(50.0).tolist()}", read.stderr
