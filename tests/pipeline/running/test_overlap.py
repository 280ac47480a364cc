"""Branches give in two threads what they give in one. The nights are simulated."""

import threading
from functools import cache

import numpy as np
import pytest

from breathwatch import Coupling, Higuchi, Pipeline
from breathwatch.pipeline.results import merged
from breathwatch.stream.roles.assignment import Choice, assign_roles
from support.nights import assert_same_results, simulated


@cache
def night():
    """Its channels, and its blocks of a minute."""
    recording = simulated("cheyne-stokes", 1800, artefacts=True)
    return recording.channels, list(recording.blocks(Pipeline(recording.channels).wanted, block_s=60))


def stepped(*, overlap, change_at=None):
    """With one block missing, and perhaps a change of roles. Also the failures known at each step."""
    channels, blocks = night()
    pipeline = Pipeline(channels)
    steps = []
    failures = []
    for at, block in enumerate(blocks):
        if at == change_at:
            steps += pipeline.steps()
            sensors = assign_roles(channels, [Choice.parse("flow=none"), Choice.parse("spo2=none")])
            steps.append(pipeline.attach(channels, sensors))
        if at != 7:
            pipeline.push(block)
        for results in pipeline.steps(overlap=overlap):
            steps.append(results)
            failures += pipeline.failing
    return merged([*steps, pipeline.finish()]), set(failures)


@pytest.mark.parametrize("change_at", [None, 12])
def test_the_results_are_those_of_one_thread(change_at):
    got, _ = stepped(overlap=True, change_at=change_at)
    expected, _ = stepped(overlap=False, change_at=change_at)
    assert np.isfinite(expected.series["msc_hfd"].values).any() and expected.events
    assert_same_results(got, expected, tolerance=0)
    assert (got.events, got.notices, got.withdrawals) == (
        expected.events,
        expected.notices,
        expected.withdrawals,
    )
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("branch")]


@pytest.mark.parametrize("estimator", [Higuchi, Coupling])
def test_a_failure_that_passes_is_told_all_the_same(monkeypatch, estimator):
    update = estimator.update
    found = []

    def fail_once(self, *arguments):
        if next(calls) == 10:
            raise ZeroDivisionError("on purpose")
        return update(self, *arguments)

    monkeypatch.setattr(estimator, "update", fail_once)
    for overlap in (True, False):
        calls = iter(range(1000))
        found.append(stepped(overlap=overlap))
    (got, told), (expected, failures) = found
    assert told == failures and any("on purpose" in each.error for each in told)
    assert_same_results(got, expected, tolerance=0)
