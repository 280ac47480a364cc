"""A signal that is new, changed, dead or broken restarts only what is computed from it. All are simulated."""

import math

import numpy as np
import pytest

from breathwatch import (
    AlphaFrequency,
    Bispectrum,
    BoxDimension,
    BreathingCycle,
    Channel,
    Chunk,
    Coupling,
    Higuchi,
    PeriodicBreathing,
    Pipeline,
    Reason,
)
from breathwatch.estimators.breathing.breaths import BreathFinder
from breathwatch.pipeline.catalogue import KINDS
from breathwatch.pipeline.failure import Failure
from breathwatch.pipeline.kinds.breathing.branch import BreathingBranch
from breathwatch.pipeline.kinds.eeg.branch import EegBranch
from breathwatch.pipeline.kinds.heart.branch import HeartBranch
from breathwatch.pipeline.kinds.oxygen import OxygenBranch
from breathwatch.pipeline.results import merged
from breathwatch.stream.roles.assignment import Choice
from support.bedside import Device, Rehearsal, apnea_alert, belt, eeg, flow, hum, noise, spo2, switching
from support.chunking import cut
from support.nights import assert_same_results

LATER = (350, math.inf)


def waxing(t):
    return flow()(t) * (1 + 0.9 * np.sin(2 * np.pi * t / 60))


def heart(t):
    return 80 + 40 * np.exp(-0.5 * ((t % 1 - 0.3) / 0.08) ** 2) + noise(t, 0.1)


def ecg(t):
    return np.exp(-0.5 * ((t % 1 - 0.2) / 0.012) ** 2) + noise(t, 0.01)


def unbroken(night, *names):
    return {name for name in names if night.states(name, 330, 420) == {"ok"}}


@pytest.mark.parametrize(
    ("newcomer", "measure"),
    [
        (("SpO2", 1, spo2([0], [95])), "spo2"),
        (("Chest", 10, belt()), "ventilation"),
        (("ECG", 200, ecg), "heart_rate"),
        (("C4-M1", 100, eeg, "Spare"), "hfd"),
    ],
)
def test_a_new_stream_costs_no_coherence(monkeypatch, newcomer, measure):
    devices = Device("C4-M1", 100, eeg), Device("Flow", 10, waxing), Device(*newcomer, away=[(0, 350)])
    night = Rehearsal(monkeypatch, *devices).play(4).play(320, 60).play(420)
    kept = {"hfd", "ventilation", "periodic", "msc_hfd"}
    assert unbroken(night, *kept) == kept and night.states(measure, 370, 420) == {"ok"}
    assert not [alert for alert in night.alerts if alert[1] != "periodic_breathing"]


@pytest.mark.parametrize(
    ("choice", "restarted"),
    [
        ("eeg=C3-M2", {"msc_hfd"}),
        ("chest=none", set()),
        ("ecg=none", set()),
        ("spo2=none", {"spo2"}),
        ("flow=none", {"ventilation"}),
    ],
)
def test_a_change_of_role_restarts_only_what_it_feeds(monkeypatch, choice, restarted):
    signals = [
        ("C4-M1", 100, eeg),
        ("C3-M2", 100, lambda t: eeg(t + 9)),
        ("Flow", 10, waxing),
        ("Chest", 10, belt()),
        ("SpO2", 1, spo2([0], [95])),
        ("ECG", 200, ecg),
        ("ABP", 100, heart),
    ]
    night = Rehearsal(monkeypatch, *(Device(*each) for each in signals)).play(4).play(320, 60).play(350)
    night.feeder.choose((Choice.parse(choice),))
    night.play(420)
    names = {"ventilation", "pb_cycle_s", "msc_hfd", "spo2", "segment_beats"}
    kept = unbroken(night, *names)
    if "ventilation" in restarted:  # What is computed from it may restart too.
        restarted = restarted | ({"pb_cycle_s", "msc_hfd"} - kept)
    assert kept == names - restarted
    assert all(night.states(name, 400, 420) == {"ok"} for name in ("hfd", "ventilation", "heart_rate"))


def test_a_belt_that_returns_at_another_rate_restarts_nothing_else(monkeypatch):
    devices = [
        Device("C4-M1", 100, eeg),
        Device("Flow", 10, waxing),
        Device("Chest", 10, belt(), away=[LATER]),
        Device("Chest", 25, belt(), away=[(0, 352)]),
    ]
    night = Rehearsal(monkeypatch, *devices).play(4).play(320, 60).play(420)
    assert unbroken(night, "hfd", "ventilation", "msc_hfd") == {"hfd", "ventilation", "msc_hfd"}
    assert [channel.rate_hz for channel in night.bed.night.channels] == [100, 10, 25]


@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize(
    ("role", "label", "rate_hz", "signal", "dead", "measure"),
    [
        ("spo2", "SpO2", 1, spo2([0], [95]), 0, "spo2"),
        ("eeg", "C4-M1", 200, eeg, 0, "hfd"),
        ("eeg", "C4-M1", 200, eeg, hum, "hfd"),
        ("flow", "Flow", 10, flow(), 0, "ventilation"),
        ("ecg", "ECG", 200, ecg, 0, "heart_rate"),
    ],
)
def test_a_spare_takes_over_from_a_dead_channel_with_a_notice(
    monkeypatch, named, role, label, rate_hz, signal, dead, measure
):
    first = Device(label, rate_hz, switching(signal, dead, (60, math.inf)), "First")
    spare = Device(label, rate_hz * 2, signal, "Spare", away=[(0, 70)])
    night = Rehearsal(monkeypatch, first, spare, choices=[Choice.parse(f"{role}={label}")] * named).play(150)
    assert night.states(measure, 130, 150) == {"ok"} and not night.bed.alerts.active()
    assert (
        f"The role {role} moved to {label} of Spare, since {label} of First shows no signal." in night.notices
    )


def test_two_spares_are_not_guessed_between(monkeypatch):
    devices = [Device("SpO2", 1, switching(spo2([0], [95]), 0, (30, math.inf)), "First")]
    devices += [Device("SpO2", 1, spo2([0], [90]), name, away=[(0, 10)]) for name in ("Left", "Right")]
    night = Rehearsal(monkeypatch, *devices).play(70)
    assert night.states("spo2", 35, 70) == {"poor_signal"}
    assert night.notices == [
        "SpO2 of First shows no signal, and SpO2 of Left and SpO2 of Right "
        "could each replace it: choose one under Channels."
    ]


@pytest.mark.parametrize("seed", range(4))
def test_a_takeover_does_not_depend_on_chunks(seed):
    signals = [
        ("SpO2", 1, switching(spo2([0], [95]), 0, (60, 200))),
        ("SpO2", 4, switching(spo2([0], [91]), 0, (170, 400))),
        ("Flow", 10, switching(flow(), 0, (100, 400))),
        ("Flow", 25, flow((240, 260))),
        ("Chest", 10, belt()),
    ]
    channels = [Channel(label=label, rate_hz=hz, stream=str(at)) for at, (label, hz, _) in enumerate(signals)]

    def analysed(pieces):
        queues = []
        pipeline = Pipeline(channels)
        steps = []
        for at, (_, hz, signal) in enumerate(signals):
            parts = list(pieces(signal(np.arange(400 * hz) / hz), hz))
            queues.append(
                [
                    Chunk(at, first / hz, part)
                    for first, part in zip(np.cumsum([0, *map(len, parts)]), parts, strict=False)
                ]
            )
        for at in np.random.default_rng(seed).permutation(
            np.repeat(range(len(queues)), list(map(len, queues)))
        ):
            steps.append(pipeline.update([queues[at].pop(0)]))
        return merged([*steps, pipeline.finish()])

    whole = analysed(lambda samples, hz: [samples])
    assert_same_results(analysed(lambda samples, hz: cut(samples, seed, largest=20 * hz)), whole)
    assert whole.series["spo2"].values[[100, 200, 600]].tolist() == [95, 91, 95]
    assert [event.kind for event in whole.events if event.kind.is_apnea] == ["obstructive_apnea"]


PARTS = {
    Higuchi: {"hfd"},
    AlphaFrequency: {"alpha_hz"},
    BoxDimension: {"box_fd"},
    Bispectrum: {"qpc_delta"},
    EegBranch: {"hfd", "alpha_hz", "box_fd", "qpc_delta"},
    OxygenBranch: {"spo2"},
    HeartBranch: {"heart_rate"},
    PeriodicBreathing: {"periodic"},
    BreathingCycle: {"ventilation_smooth"},
    Coupling: set(),
    BreathFinder: {"ventilation", "ventilation_smooth", "periodic"},
    BreathingBranch: {"ventilation", "ventilation_smooth", "periodic"},
}


@pytest.mark.parametrize("part", PARTS)
def test_a_failure_costs_its_own_measures_shows_at_once_and_is_retried(monkeypatch, part):
    signals = [
        ("C4-M1", 100, eeg),
        ("Flow", 10, flow((260, 400))),
        ("SpO2", 1, spo2([0], [95])),
        ("ECG", 200, ecg),
    ]
    night = Rehearsal(monkeypatch, *(Device(*each) for each in signals)).play(4).play(96, 60).play(100)
    with monkeypatch.context() as broken:
        broken.setattr(part, "update", lambda *_: 1 / 0)
        night.play(135)
    night.play(305)
    names = set().union(*PARTS.values())
    assert {name for name in names if night.states(name, 100, 135) != {"ok"}} == PARTS[part]
    assert night.tones(102, 135) == {"unknown"} and night.tones(250, 260) == {"steady"}
    assert [(kind, "failed: ZeroDivisionError" in text) for _, kind, text in night.alerts] == [
        ("analysis_failed", True),
        ("long_apnea", False),
    ]
    assert all(night.states(name, 250, 260) == {"ok"} for name in names)


def test_those_parts_cover_every_branch():
    assert sum(kind.branch is not None for kind in KINDS) == 8


def test_an_apnea_is_alerted_while_finding_breaths_fails(monkeypatch):
    monkeypatch.setattr(BreathFinder, "update", lambda *_: 1 / 0)
    assert Rehearsal(monkeypatch, Device("Flow", 10, flow((60, 200)))).play(110).first(apnea_alert) <= 102


def test_an_estimator_that_cannot_be_built_is_a_failure_too(monkeypatch):
    monkeypatch.setattr(Higuchi, "__init__", lambda *_: 1 / 0)
    pipeline = Pipeline([Channel(label="C4-M1", rate_hz=100.0)])
    results = pipeline.update([Chunk(0, 0.0, eeg(np.arange(3000) / 100))])
    assert set(results.series["hfd"].reasons) == {Reason.FAILED} and np.isfinite(
        results.series["alpha_hz"].values[-1]
    )
    failure = Failure("Higuchi's FD", "ZeroDivisionError: division by zero")
    assert (pipeline.failing, pipeline.failures) == ([failure], [str(failure)])


def test_an_apnea_in_progress_waits_for_no_channel_that_never_comes():
    pipeline = Pipeline([Channel(label=label, rate_hz=100.0) for label in ("Flow", "Chest", "SpO2", "C4-M1")])
    pipeline.update([Chunk(0, 0.0, flow((100, 200))(np.arange(16_000) / 100))])
    assert [(event.kind, round(event.duration_s, -1)) for event in pipeline.ongoing()] == [("apnea", 60)]
