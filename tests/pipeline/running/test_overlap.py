"""Branches give in two threads what they give in one. The nights are simulated."""

import threading

import numpy as np
import pytest

from breathwatch import Coupling, Higuchi, Pipeline
from breathwatch.pipeline.results import merged
from breathwatch.stream.roles.assignment import Choice, assign_roles
from support.nights import assert_same_results, simulated


def stepped(night, overlap, *, change_at=None):
    """With one block missing, and perhaps a change of roles. Also the failures known at each step."""
    pipeline = Pipeline(night.channels)
    steps = []
    failures = []
    for at, block in enumerate(night.blocks(pipeline.wanted, block_s=60)):
        if at == change_at:
            steps += pipeline.steps()
            sensors = assign_roles(night.channels, [Choice.parse("flow=none"), Choice.parse("spo2=none")])
            steps.append(pipeline.attach(night.channels, sensors))
        pipeline.push([] if at == 7 else block)
        for results in pipeline.steps(overlap=overlap):
            steps.append(results)
            failures += pipeline.failures
    return merged([*steps, pipeline.finish()]), set(failures)


@pytest.mark.parametrize("change_at", [None, 12])
def test_the_results_are_those_of_one_thread(change_at):
    night = simulated("cheyne-stokes", 1800, artefacts=True)
    (got, _), (expected, _) = (stepped(night, each, change_at=change_at) for each in (True, False))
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
    night = simulated("cheyne-stokes", 1800, artefacts=True)
    update = estimator.update
    found = []

    def fail_once(self, *arguments):
        if next(calls) == 10:
            raise ZeroDivisionError("on purpose")
        return update(self, *arguments)

    monkeypatch.setattr(estimator, "update", fail_once)
    for overlap in (True, False):
        calls = iter(range(1000))
        found.append(stepped(night, overlap))
    (got, told), (expected, failures) = found
    assert told == failures and any("on purpose" in each for each in told)
    assert_same_results(got, expected, tolerance=0)
