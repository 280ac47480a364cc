"""Real LSL between a replay and a bed."""

import numpy as np

from breathwatch import open_recording
from breathwatch.monitor.bed.bed import Bed
from breathwatch.monitor.bed.moment import Moment
from breathwatch.monitor.bed.status import status_of
from breathwatch.monitor.watch.watch import Watch
from breathwatch.simulators.replay import Replay
from breathwatch.stored.reading import Job, read_night
from support.lsl import unique_name
from support.nights import simulated
from support.waiting import wait_until


def test_a_replay_at_30x_gives_the_values_of_analyze(shared):
    path = shared / "recordings" / "psg-obstructive.edf"
    name = unique_name()
    stored, live = read_night(Job.of(path)), (bed := Bed("live")).night
    with Replay(open_recording(path), name=name, speed=30, wait_for_consumer=True), Watch(bed, [name]):
        wait_until(lambda: live.time_s == 900 and live.history.measure("ventilation").end > 1770, 90)
    for measure in stored.measures:
        got, expected = (night.history.measure(measure) for night in (live, stored))
        np.testing.assert_array_equal(got.reasons, expected.reasons, err_msg=measure)
        np.testing.assert_allclose(got.values, expected.values, rtol=1e-4, atol=1e-4, err_msg=measure)
    assert live.history.events() == stored.history.events()


def test_a_silent_sender_makes_every_measure_stale():
    name = unique_name()
    bed = Bed("bed")
    replay = Replay(simulated("cheyne-stokes"), name=name, head_start_s=700, wait_for_consumer=True)
    with replay, Watch(bed, [name]):
        wait_until(lambda: "EEG coupled: coherence" in status_of(Moment.now(bed)).text, 120)
        replay.paused = True
        wait_until(
            lambda: (
                {bed.readings.measure(name).state for name in ("hfd", "ventilation", "msc_hfd")} == {"stale"}
            )
        )
        # A measure's last value is older than the last sample, so it goes stale before the stream is silent.
        assert status_of(Moment.now(bed)).text.startswith("Breathing cannot be judged: ")
        silent = "Breathing cannot be judged: no samples are arriving."
        wait_until(lambda: status_of(Moment.now(bed)).text.startswith(silent))
        replay.paused = False
        wait_until(lambda: bed.readings.measure("hfd").state == "ok")
