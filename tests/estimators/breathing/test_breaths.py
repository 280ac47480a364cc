import numpy as np
import pytest

from breathwatch import BreathSettings
from breathwatch.estimators.breathing.breaths import BreathFinder
from support.breathing import T, breathing, sizes_of


def found(signal, litres=1.0, is_volume=False):
    sizes = sizes_of(signal, is_volume=is_volume)
    airflow = np.diff(signal, prepend=signal[0]) * 20 if is_volume else signal.copy()
    airflow[sizes["reason"].repeat(10) != 0] = np.nan
    finder = BreathFinder(BreathSettings(), is_volume=is_volume)
    findings, rhythm = finder.update(0, airflow, sizes, np.full(len(sizes), litres))
    return findings[findings["duration_s"] > 0], rhythm


@pytest.mark.parametrize("cycle_s", [1.5, 4, 10])
@pytest.mark.parametrize("leak", [0, 0.1])
def test_a_sine_of_flow_has_the_volume_of_its_integral_whatever_the_leak(cycle_s, leak):
    breaths, rhythm = found(breathing(cycle_s=cycle_s) + leak)
    assert breaths["volume"][4:] == pytest.approx(cycle_s / np.pi, rel=0.015)
    assert (breaths["onset_s"][1:] / cycle_s + 0.5) % 1 == pytest.approx(0.5, abs=0.05)
    assert rhythm["rate_per_min"][200:] == pytest.approx(60 / cycle_s, rel=0.04)


def test_a_belts_breath_runs_from_trough_to_trough():
    breaths, _ = found(breathing(noise=0) + T / 50, is_volume=True)
    assert breaths["volume"][1:] == pytest.approx(2, rel=0.01)
    assert breaths["onset_s"][1:] % 4 == pytest.approx(3.2, abs=0.15)


def test_without_litres_volumes_are_multiples_of_the_first():
    breaths, _ = found(breathing((300, 600, 1.5)), litres=np.nan)
    assert breaths["volume"][[0, 50, -1]] == pytest.approx([1, 1, 1.5], rel=0.01)


def test_the_last_breath_before_stillness_lasts_a_usual_cycle():
    breaths, rhythm = found(breathing((200, 240, 0)) + 0.1 * np.sin(2 * np.pi * 1.1 * T))
    (last,) = breaths[breaths["before_pause"]]
    assert (last["onset_s"], last["duration_s"]) == pytest.approx((196, 4), abs=0.3)
    assert rhythm["since_breath_s"][478] == pytest.approx(43, abs=0.3)


def test_a_hole_costs_the_breaths_that_it_touches_and_no_cycle_spans_it():
    breaths, rhythm = found(breathing((201, 207, np.nan)))
    assert set(np.arange(8, 596, 4)) - set(breaths["onset_s"].round()) == {200, 204}
    assert rhythm["rate_per_min"][100:] == pytest.approx(15, rel=0.02)
