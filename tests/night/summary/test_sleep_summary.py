import numpy as np
import pytest
from scipy import signal, stats

from breathwatch.monitor.bed.bed import Bed
from breathwatch.monitor.watch.watch import Watch
from breathwatch.night.summary.summary import summarise
from breathwatch.pipeline.kinds.sleep import hypnogram_correlation
from breathwatch.simulators.replay import Replay
from breathwatch.stored.reading import Job, read_night
from support.lsl import unique_name
from support.nights import simulated
from support.waiting import wait_until


def night_of(shared, name, scoring):
    return read_night(
        Job.of(shared / "recordings" / f"{name}.edf", scoring=[shared / "recordings" / scoring])
    )


def test_fd_falls_as_real_sleep_deepens(shared):
    summary = summarise(night_of(shared, "sleep-eeg", "sleep-eeg.stages.csv"))
    for measure in ("hfd", "box_fd"):
        levels = [summary["fd_by_stage"][stage][measure] for stage in ("W", "N1", "N2", "N3")]
        assert levels == sorted(levels, reverse=True)
    assert summary["fd_hypnogram_correlation"] > 0.5


def test_agreement_ahi_and_fd_by_event_on_a_real_night(shared):
    night = night_of(shared, "psg-obstructive", "psg-obstructive.scoring.edf")
    summary = summarise(night)
    assert summary["agreement"]["matched"] == summary["agreement"]["scored"] == 8
    assert summary["ahi"] == pytest.approx(summary["rei"], rel=0.01)  # The patient never wakes.
    epochs = night.history.table("epochs")
    epochs = epochs[(epochs["time_s"] % 30 == 15) & np.isfinite(epochs["box_fd"])]  # 0-30 s, 30-60 s, ...
    scored = [event for event in night.scoring.events if event.text != "desaturation"]
    touched = np.array(
        [any(e.onset_s <= t + 15 and e.end_s > t - 15 for e in scored) for t in epochs["time_s"]]
    )
    during = epochs["box_fd"][touched]
    outside = epochs["box_fd"][~touched]
    assert summary["fd_by_event"] == pytest.approx(
        {
            "with_event": during.mean(),
            "without_event": outside.mean(),
            "ks_p_value": stats.ks_2samp(during, outside, method="asymp").pvalue,
        },
        rel=1e-4,
    )


def test_hypnogram_correlation_equals_scipys():
    rng = np.random.default_rng(0)
    depth = rng.integers(0, 5, 20).repeat(30).astype(float)
    fd = np.roll(-depth, 3) + rng.normal(0, 2, 600)
    first, second = (signal.convolve(x - x.mean(), signal.firwin(65, 0.1), "same") for x in (fd, depth))
    expected = np.abs(signal.correlate(first, second)).max() / np.linalg.norm(first) / np.linalg.norm(second)
    assert hypnogram_correlation(fd, depth) == pytest.approx(expected)


def test_a_replay_sends_its_scoring_as_markers():
    night = simulated("obstructive", 900)
    name = unique_name()
    bed = Bed("bed")
    replay = Replay(night, name=name, head_start_s=900, wait_for_consumer=True, annotations=night.annotations)
    true = night.truth()
    with replay, Watch(bed, [name]):
        wait_until(lambda: bed.night.scoring.stages and bed.night.scoring.stages[-1].end_s == 900, 90)
        assert [(s.onset_s, s.duration_s, s.text) for s in bed.night.scoring.stages] == list(true.stages)
        apneas_s = [event.duration_s for event in true.events if event.kind.endswith("apnea")]
        assert [
            event.duration_s for event in bed.night.scoring.events if event.text.endswith("apnea")
        ] == apneas_s
