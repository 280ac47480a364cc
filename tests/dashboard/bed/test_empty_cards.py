"""A plot without curves, or a tile without a number, says why. All signals are simulated."""

from types import SimpleNamespace

import numpy as np
import pytest

from breathwatch.dashboard.bed.cards import cards_of
from breathwatch.dashboard.bed.display import display_of
from breathwatch.dashboard.bed.tiles import tile
from breathwatch.monitor.bed.moment import Moment
from support.bedside import Device, Rehearsal, eeg, flow


def waxing(t):
    return flow()(t) * (1 + 0.7 * np.sin(t / 9))


@pytest.mark.parametrize(("flow_away", "eeg_away"), [([], [(0, 250)]), ([(340, 480)], [(340, 480)])])
def test_the_spectra_are_drawn_or_explained_now_and_in_the_past(flow_away, eeg_away, monkeypatch):
    devices = Device("Flow", 10, waxing, away=flow_away), Device("C4-M1", 100, eeg, away=eeg_away)
    night = Rehearsal(monkeypatch, *devices)
    drawn = set()
    for time_s in range(300, 620, 20):
        bed = night.play(time_s).bed
        for moment in (Moment.now(bed), Moment(bed, time_s - 30, live=False)):
            reasons = display_of(moment, SimpleNamespace(stages=None), "live", cards_of(bed))["reasons"]
            spectra = moment.spectra
            assert reasons["spectra"] or spectra
            assert reasons["coherence"] or spectra.peak_msc_hfd is not None
            drawn |= {name for name in ("spectra", "coherence") if not reasons[name]}
    assert drawn == {"spectra", "coherence"}


def test_the_cycle_is_not_denied_while_the_headline_is_undecided(monkeypatch):
    def late_waxing(t):
        return np.where(t < 240, flow()(t), waxing(t))

    night = Rehearsal(monkeypatch, Device("Flow", 10, late_waxing)).play(320)
    assert night.seen[320]["status"].startswith("Breathing is uneven")
    assert tile(Moment.now(night.bed), "pb_cycle_s")["note"] == "Too early to tell."
    steady = Rehearsal(monkeypatch, Device("Flow", 10, flow())).play(320)
    assert tile(Moment.now(steady.bed), "pb_cycle_s")["note"] == "Breathing is not periodic."
