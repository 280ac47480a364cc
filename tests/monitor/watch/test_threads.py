"""Each thread fails in turn, and the analysis falls behind: the rest goes on, and it shows."""

import threading
from contextlib import contextmanager

import pytest

from breathwatch import CustomMeasure, Role
from breathwatch.dashboard.watched_beds import WatchedBeds
from breathwatch.files.xdf.night_file import open_night
from breathwatch.live.narration import Narrator
from breathwatch.live.serving import exit_if_failed, publishing
from breathwatch.monitor import backlog
from breathwatch.monitor.bed.bed import Bed
from breathwatch.monitor.watch import live_analysis
from breathwatch.monitor.watch.readiness import not_analysing
from breathwatch.monitor.watch.watch import Watch
from breathwatch.night.log import AlertKind
from breathwatch.pipeline import warmup
from breathwatch.pipeline.custom.plugins import described
from breathwatch.runtime import supervisor as supervising
from breathwatch.runtime.supervisor import Worker, supervisor
from breathwatch.simulators.replay import Replay
from breathwatch.stored.reading import Job, read_night
from breathwatch.stream.roles.assignment import Choice
from breathwatch.ward.broker import Broker
from support.lsl import unique_name
from support.nights import simulated
from support.waiting import wait_until


@pytest.fixture(autouse=True)
def no_defeats(monkeypatch):
    monkeypatch.setattr(supervisor, "_defeats", {})


@contextmanager
def watched(folder, bed=None, speed=10):
    name = unique_name()
    bed = bed or Bed("bed")
    replay = Replay(simulated("healthy"), name=name, speed=speed, wait_for_consumer=True)
    wait_until(warmup.kernels_ready().is_set, 120)
    with replay, Watch(bed, [name], file=open_night(folder, bed.name)) as watch:
        wait_until(lambda: bed.night.time_s > 2)
        yield watch


def raise_once(owner, name):
    def raising(*_, **__):
        setattr(owner, name, original)
        raise SystemExit("injected")

    original = getattr(owner, name)
    setattr(owner, name, raising)


def alerted(bed, kind, text=""):
    return wait_until(
        lambda: [a for a in bed.alerts.active() if a.kind is kind and text in a.text], what=text
    )


def goes_on(watch):
    time_s = watch.bed.night.time_s
    size = watch.recorder.path.stat().st_size
    wait_until(lambda: watch.bed.night.time_s > time_s + 3 and watch.recorder.path.stat().st_size > size)


def gaps(night):
    return [event for event in night.events() if event.kind == "gap"]


def test_each_thread_raises_in_turn(tmp_path, mosquitto, caplog, capsys):
    messages = mosquitto.start().subscribe("breathwatch/+/state")
    with (
        watched(tmp_path) as watch,
        publishing(watched_beds := WatchedBeds([watch]), Broker.parse(mosquitto.url), ""),
    ):
        bed = watch.bed
        narrator = Narrator(watched_beds, strict=False)
        mqtt = wait_until(lambda: [each for each in supervisor.shared() if "MQTT" in each.title])[0]
        for title, owner, name in (
            ("The receiver", watch._receiver, "poll"),
            ("The analysis", bed.analyser, "feed"),
            ("The recorder", watch.recorder._encoder, "encode"),
            ("The alert check", bed, "check"),
            ("The search for streams", watch._receiver._lookout._resolver, "results"),
            ("The link to the ward", watched_beds.publishers[0], "follow"),
            ("The MQTT client", mqtt, "beat"),
        ):
            raise_once(owner, name)
            alerted(bed, AlertKind.MONITOR_FAILED, title)
            assert f"{title} failed" in caplog.text
            goes_on(watch)
        count = len(messages)
        wait_until(lambda: len(messages) > count + 1 and not not_analysing(watch))
        narrator.update()
    assert "The recorder failed and was started again\n" in capsys.readouterr().out
    assert not gaps(read_night(Job.of(watch.recorder.path))) and not watch.recorder.losses()
    exit_if_failed()


def test_a_warm_up_that_raises_shows_and_is_tried_again(tmp_path):
    with watched(tmp_path) as watch:
        before = set(supervisor.shared())
        raise_once(warmup, "_exercise")
        wait_until(warmup.kernels_ready.__wrapped__().is_set)
        alerted(watch.bed, AlertKind.MONITOR_FAILED, "preparation")
        for worker in set(supervisor.shared()) - before:
            assert worker.join()


def test_a_listener_that_raises_does_not_restart_the_analysis(tmp_path):
    with watched(tmp_path) as watch:
        watch.bed.subscribe(lambda results: 1 / 0, "Sending to LSL")
        alerted(watch.bed, AlertKind.MONITOR_FAILED, "Sending to LSL")
        goes_on(watch)
        assert not watch.failures


def test_a_thread_that_cannot_be_kept_running_gives_exit_code_1(capsys):
    worker = Worker("The test", lambda: 1 / 0, bed="bed")
    worker.start()
    wait_until(lambda: worker.fault == "The test cannot be kept running")
    assert not worker.join()
    with pytest.raises(SystemExit, match="1"):
        exit_if_failed()
    assert "bed: The test could not be kept running: ZeroDivisionError" in capsys.readouterr().err


def test_a_measure_that_hangs_is_switched_off_and_the_rest_goes_on(tmp_path, monkeypatch):
    class Hanging(CustomMeasure):
        name = "hanging"
        role = Role.EEG

        def compute(self, samples, rate_hz):
            released.wait()
            return 0.0

    released = threading.Event()
    bed = Bed("bed")
    bed.night.custom = (Hanging(),)
    bed.night.measures |= {"hanging": described(Hanging())}
    monkeypatch.setattr(supervising, "REPLACE_S", 6.0)
    with watched(tmp_path, bed) as watch:
        alerted(bed, AlertKind.MONITOR_FAILED, "The analysis does not respond")
        assert "The analysis does not respond" in not_analysing(watch)
        alerted(bed, AlertKind.ANALYSIS_FAILED, "hanging")
        released.set()
        wait_until(lambda: bed.readings.measure("hfd").state == "ok")
        assert bed.readings.measure("hanging").value is None and watch.failures == 1


@contextmanager
def held_up(watch, monkeypatch):
    """The analysis gets no turn."""
    released = threading.Event()
    wait = watch.backlog.wait

    def waiting(timeout_s):
        while not released.wait(0.05):
            watch.analysis.worker.beat()
        return wait(timeout_s)

    monkeypatch.setattr(watch.backlog, "wait", waiting)
    try:
        yield
    finally:
        released.set()


def test_a_bed_that_is_behind_says_so_and_skips_ahead_while_its_recording_stays_whole(tmp_path, monkeypatch):
    with watched(tmp_path) as watch:
        with held_up(watch, monkeypatch):
            alerted(watch.bed, AlertKind.FALLING_BEHIND)
            assert "behind" in not_analysing(watch)[0]
            assert AlertKind.STREAM_LOST not in [alert.kind for alert in watch.bed.alerts.all()]
            monkeypatch.setattr(backlog, "MOST_BYTES", 200_000)
            wait_until(lambda: watch.backlog.skipped_samples)
        wait_until(lambda: gaps(watch.bed.night) and not not_analysing(watch))
    assert not gaps(read_night(Job.of(watch.recorder.path)))


def test_roles_chosen_while_behind_change_at_the_same_sample_in_the_recording(tmp_path, monkeypatch):
    with watched(tmp_path, speed=30) as watch:
        wait_until(lambda: watch.bed.night.time_s > 30)
        with held_up(watch, monkeypatch):
            wait_until(lambda: len(watch.backlog) > 40)
            watch.choose([Choice.parse("eeg=none")])
            wait_until(lambda: len(watch.backlog) > 80)
        goes_on(watch)
    live = watch.bed.night
    stored = read_night(Job.of(watch.recorder.path))
    assert stored.sensors == live.sensors and Role.EEG not in [sensor.role for sensor in live.sensors]
    assert stored.history.measure("hfd").end == live.history.measure("hfd").end


def test_a_head_start_and_a_slow_compile_raise_no_alert(monkeypatch):
    name = unique_name()
    bed = Bed("bed")
    compiled = threading.Event()
    wait_until(warmup.kernels_ready().is_set, 120)
    monkeypatch.setattr(live_analysis, "kernels_ready", lambda: compiled)
    replay = Replay(simulated("healthy"), name=name, head_start_s=900, wait_for_consumer=True)
    with replay, Watch(bed, [name]) as watch:
        wait_until(lambda: len(watch.backlog) > 400)
        assert not_analysing(watch) == ["Preparing the estimators."]
        compiled.set()
        wait_until(lambda: bed.night.time_s > 900 and not not_analysing(watch), 60)
    assert not bed.alerts.all()
