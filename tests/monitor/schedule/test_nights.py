"""Which file a night goes into, and the daily roll-over."""

import os
import time
from datetime import UTC, date, datetime
from datetime import time as TimeOfDay

import numpy as np
import pytest
import pyxdf

from breathwatch.config.configuration import BedConfiguration, Configuration, load_configuration, with_patient
from breathwatch.files.xdf import writer
from breathwatch.files.xdf.file import XdfFile
from breathwatch.files.xdf.journal import Entry
from breathwatch.files.xdf.night_file import checked_study, open_night
from breathwatch.live.bed_nights import BedNights
from breathwatch.monitor.schedule import night_schedule as schedules
from breathwatch.monitor.schedule.roll_over import last_roll_over, next_roll_over
from breathwatch.night.analysis.feeder import date_of
from breathwatch.night.log import Mark
from breathwatch.pipeline.settings.settings import Settings
from breathwatch.runtime.errors import InputError
from breathwatch.stored.reading import Job, read_night
from breathwatch.stream.lsl import liblsl
from breathwatch.stream.roles.assignment import Choice
from support.lsl import unique_name
from support.systems import posix_only
from support.waiting import wait_until


def left_unfinished(folder, study, age_s):
    file = open_night(folder, "bed", study)
    setup = Entry("setup", {"bed": "bed", "choices": [], **({"study": study} if study else {})})
    os.write(file.descriptor, writer.opening("bed") + writer.Encoder(1).encode([setup]))
    os.close(file.descriptor)
    os.utime(file.path, (time.time() - age_s,) * 2)
    return file.path


@pytest.mark.parametrize(
    ("before", "age_s", "now", "options", "why_not"),
    [
        ("A", 3 * 3600, "A", {}, None),
        ("", 600, "", {}, None),
        ("A", 60, "B", {}, "study ID"),
        ("A", 60, "", {}, "study ID"),
        ("", 60, "A", {}, "study ID"),
        ("A/1", 60, "A:1", {}, "study ID"),
        ("A", 5 * 3600, "A", {}, "too long ago"),
        ("", 3600, "", {}, "too long ago"),
        ("A", 60, "A", {"not_before_unix": np.inf}, "roll-over"),
        ("A", 60, "A", {"new": True}, ""),
    ],
)
def test_only_a_recent_night_of_the_same_study_goes_on(tmp_path, before, age_s, now, options, why_not):
    path = left_unfinished(tmp_path, before, age_s)
    file = open_night(tmp_path, "bed", now, **options)
    os.close(file.descriptor)
    assert (file.path == path) == (file.earlier is not None) == (why_not is None)
    assert (why_not or "") in file.passed_over and bool(why_not) == bool(file.passed_over)


@pytest.mark.parametrize(("before", "now", "option"), [("A1", "", "with --study A1"), ("", "B", "without")])
def test_the_advice_after_a_restart_under_another_study_id_works(tmp_path, before, now, option):
    path = left_unfinished(tmp_path, before, 60)
    other = open_night(tmp_path, "bed", now)
    os.close(other.descriptor)
    assert f"move the new recording out of its folder, and start again {option}" in other.passed_over
    other.path.unlink()
    again = open_night(tmp_path, "bed", before)
    os.close(again.descriptor)
    assert again.path == path


@pytest.mark.parametrize("study", ["../../x.edf", "<b>&", "患" * 64, "..."])
def test_any_study_id_makes_a_plain_file_name(tmp_path, study):
    file = open_night(tmp_path, "床" * 60, checked_study(study))
    os.close(file.descriptor)
    assert file.path.parent == tmp_path and file.path.suffixes == [".xdf"]


@pytest.mark.parametrize("study", ["x" * 65, "a\x00b"])
def test_a_study_id_that_cannot_be_shown_is_refused(study):
    with pytest.raises(InputError, match="study ID"):
        checked_study(study)


def test_a_night_of_the_first_release_has_its_date(shared):
    file = XdfFile(shared / "releases" / "d0eeb7a" / "night.xdf")
    (zero,) = (entry.facts for entry in file.journal if entry.kind == "zero")
    assert date_of(file) == date.fromtimestamp(zero["unix_time"])


@pytest.fixture
def central_europe(monkeypatch):
    monkeypatch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
    time.tzset()
    yield
    monkeypatch.undo()
    time.tzset()


@pytest.mark.parametrize(
    ("at", "day", "hours"),
    [
        (TimeOfDay(12), (3, 27), [23, 24]),
        (TimeOfDay(12), (10, 23), [25, 24]),
        (TimeOfDay(2, 30), (3, 27), [24, 23]),
        (TimeOfDay(2, 30), (10, 23), [24, 25]),
    ],
)
@posix_only
def test_the_roll_over_comes_once_a_day_across_summer_time(central_europe, at, day, hours):
    times = [next_roll_over(at, datetime(2026, *day, 18, tzinfo=UTC).timestamp())]
    for _ in hours:
        times.append(next_roll_over(at, times[-1]))
    assert (np.diff(times) / 3600).tolist() == hours
    assert last_roll_over(at, times[2] - 1) == times[1]


def test_the_roll_over_time_in_a_file(tmp_path):
    path = tmp_path / "bed.toml"
    for given in ('"7:30"', "07:30:00"):
        path.write_text(f"roll_over = {given}\n[[bed]]")
        assert load_configuration(path).roll_over == TimeOfDay(7, 30)
    path.write_text('roll_over = "24:00"\n[[bed]]')
    with pytest.raises(InputError, match="HH:MM"):
        load_configuration(path)


def test_a_roll_over_loses_no_sample_and_the_next_patient_inherits_nothing(tmp_path, monkeypatch):
    pylsl = liblsl.load()
    name = unique_name()
    losses = []
    sent = 0
    info = pylsl.StreamInfo(name, "", 2, 100, "float32", name)
    info.set_channel_labels(["Flow", "Spare"])
    outlet = pylsl.StreamOutlet(info)
    described = BedConfiguration(streams=(name,), settings=with_patient(Settings(), 30, None))
    nights = BedNights(described, Configuration(record=tmp_path), losses, lsl_out=False)
    watches = [first := nights.first("P 1", new=False)]

    def send_until(condition):
        def step():
            nonlocal sent
            while (stamp := began + sent / 100) < pylsl.local_clock():
                outlet.push_sample([np.sin(sent / 60), sent], stamp)
                sent += 1
            return condition()

        wait_until(step, 120)

    with schedules.NightSchedule(watches, 0, nights, roll_over=TimeOfDay(12)) as schedule:
        wait_until(lambda: outlet.have_consumers() and first.ready, 120)
        began = pylsl.local_clock()
        send_until(lambda: first.bed.night.time_s > 3)
        first.choose([Choice.parse("chest=#1")])
        first.bed.marks.add(Mark.LIGHTS_OFF)
        monkeypatch.setattr(schedule, "_due_unix", time.time())
        send_until(
            lambda: schedule.watch.bed.night.time_s > 3 and schedule.watch is not first and not schedule.busy
        )
        second = schedule.watch
        wait_until(lambda: sum(w.aligner.streams()[0].samples_received for w in (first, second)) == sent)
        schedule.end_night()
        wait_until(lambda: not schedule.busy)
        schedule.begin_night("P 2")
        wait_until(lambda: not schedule.busy)
        third = schedule.watch
    assert (third.choices, third.bed.night.settings.bmi, third.bed.night.log.marks()) == ((), None, [])
    paths = [watch.recorder.path for watch in (first, second)]
    counts = [pyxdf.load_xdf(path, synchronize_clocks=False)[0][1]["time_series"][:, 1] for path in paths]
    assert np.concatenate(counts).tolist() == list(range(sent))
    assert not losses and all((path.with_suffix("") / "report.html").exists() for path in paths)
    assert second.aligner.streams()[0].samples_dropped == 0 and second.bed.night.time_s < sent / 100
    live = second.bed.night
    read = read_night(Job.of(paths[1]))
    assert (read.study, read.date, read.settings.bmi) == ("P 1", live.date, 30) and live.date
    assert read.log.marks() == live.log.marks() == [(0, "Lights off")]
    assert [sensor.role for sensor in read.sensors] == ["flow", "chest"]
