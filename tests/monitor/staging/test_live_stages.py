"""Stages of a growing night, from the real model in a process of its own."""

import os
import signal
import subprocess
import sys
from itertools import islice

import psutil
import pytest

from breathwatch.dashboard.bed.stage_caption import stage_caption
from breathwatch.monitor.staging.process import StagingProcess
from breathwatch.night.log import AlertKind
from breathwatch.stored.reading import Job, read_night
from breathwatch.stream.recording import Annotation
from support.commands import one_line_error
from support.live_staging import agreement, first_staged, growing, settle, unscored
from support.systems import posix_only
from support.waiting import wait_until


@pytest.fixture(scope="module")
def process():
    with StagingProcess() as process:
        yield process


@pytest.fixture
def path(shared):
    return shared / "recordings" / "sleep-eeg.edf"


def grown(path, process, minutes):
    *_, last = islice(growing(path, process, 60.0), minutes)
    return last


def test_first_stages_agree_with_the_scorer_and_final_ones_with_analyze(path, process, tmp_path):
    """On the first 20 minutes. `benchmarks/staging.py` measures the whole night."""
    start = unscored(path, tmp_path, 20)
    first, bed, stages = first_staged(start, process)
    assert len(first) >= 38 and agreement(first, path) >= 0.72
    assert stage_caption(bed.night, stages).startswith("Automatic, provisional stages: ")
    bed.analyser.finish()
    assert stages.conclude() == "" and not bed.night.stages_provisional
    assert stage_caption(bed.night, stages).startswith("Automatic stages: ")
    assert bed.night.stage_rows() == read_night(Job.of(start, stage=True)).stage_rows()


def test_a_young_night_says_why_it_has_no_stages_and_raises_no_alert(path, process):
    bed, stages = grown(path, process, 2)
    settle(stages, bed)
    assert "300 s are needed" in stage_caption(bed.night, stages) and not stages.causes()
    assert stages.conclude().startswith("Sleep could not be staged: only ")


def test_stages_from_markers_outrank_automatic_ones(path, process):
    bed, stages = grown(path, process, 7)
    settle(stages, bed)
    assert bed.night.stages_provisional
    bed.night.annotate([Annotation(0.0, 30.0, "Sleep stage W")])
    stages.look(3600.0)
    assert not stages.busy and [row.stage for row in bed.night.stage_rows()] == ["W"]
    assert stage_caption(bed.night, stages).endswith(", not automatic")


@pytest.mark.parametrize(("fault", "why"), [("SIGKILL", "ended"), ("SIGSTOP", "gave no answer")])
@posix_only
def test_a_process_that_ends_or_hangs_is_told_and_replaced(path, monkeypatch, fault, why):
    with StagingProcess() as process:
        bed, stages = grown(path, process, 2)
        settle(stages, bed)
        first = process.pid
        os.kill(first, signal.Signals[fault])
        with monkeypatch.context() as patch:
            if fault == "SIGSTOP":
                patch.setattr(process, "_patience_s", 0.2)
            wait_until(lambda: stages.look(600.0) or stages.failure)
        (cause,) = stages.causes()
        assert cause.kind is AlertKind.ANALYSIS_FAILED
        assert why not in cause.headline and why in cause.text and why in stage_caption(bed.night, stages)
        wait_until(lambda: stages.look(600.0) or not stages.causes(), 120)
        assert (second := process.pid) not in (first, None)
    assert not any(psutil.pid_exists(pid) for pid in (first, second))


def test_provisional_stages_do_not_pass_for_a_night_that_could_not_be_staged(path, process, monkeypatch):
    bed, stages = grown(path, process, 7)
    settle(stages, bed)
    assert bed.night.stage_rows()
    with StagingProcess(patience_s=0.0) as failing:
        monkeypatch.setattr(stages, "_process", failing)
        assert "analyze --stage" in stages.conclude()
    assert bed.night.stage_source is None
    assert "could not be staged" in bed.night.history.notices()[-1].text


@pytest.mark.parametrize("command", [["demo"], ["monitor", "--no-record"]])
def test_without_the_extra_the_flag_is_refused(command):
    code = "import sys; sys.modules['yasa'] = None; from breathwatch.cli import main; main()"
    arguments = [sys.executable, "-c", code, *command, "--stage", "--port", "0", "--no-browser"]
    result = subprocess.run(arguments, capture_output=True, text=True, timeout=120)
    assert 'pip install ".[staging]"' in one_line_error(result)
