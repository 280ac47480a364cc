"""Periodic breathing as an oscillation, on simulated ventilation."""

import numpy as np
import pytest

from breathwatch import PeriodicBreathing, PeriodicSettings
from breathwatch.estimators.windows import extend
from support.chunking import cut

T = np.arange(0, 1500, 0.5)


def wave(depth, cycle_s, seed=0, span=(300, 1100)):
    unevenness = np.random.default_rng(seed).normal(0, 0.07, 376)
    inside = (span[0] <= T) & (span[1] > T)
    return (
        6
        * (1 + inside * depth * np.sin(2 * np.pi * (T - span[0]) / cycle_s))
        * (1 + np.interp(T, 4 * np.arange(376), unevenness))
    )


def found(ventilation, **settings):
    detector = PeriodicBreathing(PeriodicSettings(**settings))
    flags, episodes = detector.update(ventilation)
    return flags.values, episodes + detector.finish(), detector


@pytest.mark.parametrize("cycle_s", [28, 45, 73, 120])
@pytest.mark.parametrize("depth", [0.3, 0.6, 1.0])
def test_depth_cycle_and_bounds_are_those_of_the_wave(depth, cycle_s):
    flags, (episode,), detector = found(wave(depth, cycle_s))
    assert (
        flags[(300 + 3.5 * cycle_s < T) & (T < 1100)].all()
        and not flags[(T > 80) & (300 + 2 * cycle_s > T)].any()
    )
    assert (episode.onset_s, episode.end_s) == pytest.approx((300, 1100), abs=cycle_s)
    assert episode.figures["cycle_s"] == pytest.approx(cycle_s, rel=0.04)
    assert episode.figures["modulation_depth"] == pytest.approx(depth, abs=0.07)
    assert detector.depth.values[2000] == pytest.approx(depth, abs=0.08)
    assert 0.8 < detector.strength.values[2000] <= 1
    troughs_s = np.array([onset_s for onset_s, _ in detector.cycles])[2:-1]
    assert (troughs_s - 300) / cycle_s % 1 == pytest.approx(0.75, abs=0.08)


@pytest.mark.parametrize("seed", range(5))
def test_a_shallow_wave_is_found_only_if_the_setting_asks(seed):
    assert (
        not found(wave(0.12, 60, seed))[1] and found(wave(0.18, 60, seed), depth=0.15, trough_share=0.95)[1]
    )


@pytest.mark.parametrize("every_s", [30, 45, 60, 120])
@pytest.mark.parametrize(
    ("value", "length_s", "count"), [(0, 6, 3), (18, 4, 12)], ids=["short stillness", "sighs"]
)
def test_short_stillness_and_sighs_are_no_oscillation(every_s, value, length_s, count):
    blips = (T > 300) & (300 + count * every_s > T) & (T % every_s < length_s)
    assert not found(np.where(blips, value, wave(0, 60)))[1]


def test_a_short_hole_is_bridged_and_a_long_one_ends_the_episode():
    for hole_s, count in ((10, 1), (30, 2)):
        assert len(found(np.where((T > 700) & (700 + hole_s > T), np.nan, wave(0.6, 50)))[1]) == count


@pytest.mark.parametrize("seed", range(4))
def test_cuts_change_nothing(seed):
    ventilation = np.where((T > 700) & (T < 730), np.nan, wave(0.4, 50, seed))
    flags, episodes, whole = found(ventilation)
    detector = PeriodicBreathing()
    parts = {}
    ended = []
    cycles = []
    for piece in cut(ventilation, seed, largest=90):
        series, new = detector.update(piece)
        extend(parts, "flags", series)
        ended = ended + new
        cycles = cycles + detector.cycles
    np.testing.assert_array_equal(parts["flags"].values, flags)
    assert (ended + detector.finish(), cycles) == (episodes, whole.cycles)
