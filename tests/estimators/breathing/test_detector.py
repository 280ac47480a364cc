"""The public estimators, used as a program would chain them."""

import numpy as np
import pytest

from breathwatch import (
    Airflow,
    Breath,
    BreathDetector,
    BreathingSignal,
    BreathSettings,
    Transducer,
    Ventilation,
)
from support.breathing import breathing
from support.chunking import cut
from support.made_up import belts, flow, level
from support.nights import of_signals


@pytest.mark.parametrize("transducer", [Transducer.CALIBRATED_FLOW, Transducer.VOLUME])
def test_the_chain_gives_the_pipelines_ventilation(transducer):
    is_volume = transducer is Transducer.VOLUME
    envelope = level((200, 232, 0), (400, 440, 0.5))
    label = "Chest" if is_volume else "Flow"
    samples = belts(envelope)["Chest"] if is_volume else flow(envelope)
    signal = BreathingSignal(25.0)
    airflow = Airflow(transducer)
    detector = BreathDetector(from_volume=is_volume)
    ventilation = Ventilation()
    values = []
    for piece in cut(samples, 1):
        ticks, reasons = signal.update(piece)
        findings = detector.update(airflow.update(ticks), reasons)
        values += ventilation.update(findings, detector.time_s).values.tolist()
    expected = of_signals({label: samples}).series["ventilation"].values
    if is_volume:  # The pipeline's belt has no unit.
        expected *= values[100] / expected[100]
    np.testing.assert_allclose(values[80:1150], expected[80:1150], rtol=0.03, atol=0.1)


def test_it_takes_pieces_that_are_no_whole_ticks():
    signal = breathing((100, 130, 0), (200, 205, np.nan))
    detector = BreathDetector()
    pieces = [finding for piece in cut(signal, 0, 37) for finding in detector.update(piece)]
    assert pieces == BreathDetector().update(signal)


@pytest.mark.parametrize(("remembered_s", "count"), [(0, 90), (600, 0)])
def test_faint_breaths_are_learned_unless_the_stillness_is_known_to_go_on(remembered_s, count):
    detector = BreathDetector()
    detector.remember_until(remembered_s)
    found = detector.update(breathing((100, 600, 0.08)))
    assert sum(isinstance(each, Breath) and each.onset_s > 101 for each in found) == pytest.approx(
        count, abs=4
    )


def test_the_open_breath_gives_the_latest_effort_and_a_provisional_curve():
    detector = BreathDetector()
    ventilation = Ventilation()
    ventilation.update(detector.update(breathing()[:2060]), detector.time_s)
    assert detector.latest_effort() == pytest.approx((1, 100), abs=0.2)
    curve = ventilation.provisional(detector.unsettled(), lambda _: 1.0)
    assert curve.values == pytest.approx(60 / np.pi, rel=0.03)


def test_a_retired_setting_is_taken_with_a_warning():
    with pytest.warns(FutureWarning, match="faintest is retired"):
        assert BreathSettings(faintest=0.1) == BreathSettings()
