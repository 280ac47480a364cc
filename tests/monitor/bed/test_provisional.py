"""When a bed works out its provisional ventilation, and when it shows it."""

import pytest

from breathwatch.dashboard.bed.tiles import tile
from breathwatch.monitor.bed import provisional
from breathwatch.monitor.bed.moment import Moment
from breathwatch.pipeline.pipeline import Pipeline
from support.bedside import Device, Rehearsal, flow


def rehearsal(monkeypatch, *pauses, **options):
    seen = Rehearsal(monkeypatch, Device("Flow", 25, flow(*pauses), **options))
    monkeypatch.setattr(provisional, "time", seen.clock)
    return seen


def looked_at(seen, time_s):
    seen.play(time_s - 1).bed.provisional_ventilation()
    return seen.play(time_s).bed.provisional_ventilation()


def test_it_is_worked_out_only_while_somebody_looks(monkeypatch):
    asked = []
    ask = Pipeline.provisional_ventilation
    monkeypatch.setattr(Pipeline, "provisional_ventilation", lambda self: asked.append(1) or ask(self))
    seen = rehearsal(monkeypatch).play(40)
    assert not asked
    assert looked_at(seen, 45).time_s[-1] == pytest.approx(44.5, abs=0.5)
    seen.play(50)
    asked.clear()
    assert seen.play(60).bed.provisional_ventilation() is None and not asked


def test_the_tile_shows_an_apnea_first_and_the_bed_object_keeps_the_final_value(monkeypatch):
    seen = rehearsal(monkeypatch, (60, 90))
    looked_at(seen, 66)
    final = seen.seen[66]["measures"]["ventilation"]["value"]
    shown = tile(Moment.now(seen.bed), "ventilation")
    assert (
        final > 10
        and shown["value"] == "0.0"
        and shown["note"] == f"Provisional. Final, 10 s earlier: {final:.1f}"
    )
    past = Moment(seen.bed, 50, live=False)
    assert past.provisional_ventilation() is None and "Provisional" not in tile(past, "ventilation")["note"]


def test_there_is_none_once_the_stream_has_stopped_or_the_night_has_ended(monkeypatch):
    seen = rehearsal(monkeypatch, mute=[(60, 70)])
    assert looked_at(seen, 60)
    assert [looked_at(seen, time_s) for time_s in range(64, 80)] == [None] * 16
    assert looked_at(seen, 100)
    seen.bed.marks.end_night()
    assert seen.bed.provisional_ventilation() is None


def test_its_failure_is_told_and_costs_nothing_else(monkeypatch):
    seen = rehearsal(monkeypatch)
    assert looked_at(seen, 40)
    monkeypatch.setattr(Pipeline, "provisional_ventilation", lambda self: 1 / 0)
    assert looked_at(seen, 42) is None and seen.bed.readings.measure("ventilation").value > 10
    assert any("provisional ventilation" in (each.fault or "") for each in seen.bed.listeners.healths)
