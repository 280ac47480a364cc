"""The headline, from given readings and causes."""

import pytest

from breathwatch import Channel, Results
from breathwatch.estimators.events import Event, EventKind
from breathwatch.estimators.series import Reason, State
from breathwatch.monitor.alerts.cause import Cause
from breathwatch.monitor.alerts.technical import stream_lost, technical_causes
from breathwatch.monitor.bed.bed import Bed
from breathwatch.monitor.bed.moment import Moment
from breathwatch.monitor.bed.readings import Reading
from breathwatch.monitor.bed.status import Tone, status_of
from breathwatch.night.log import AlertKind
from breathwatch.pipeline.failure import Failure
from breathwatch.pipeline.inputs.losses import loss_detail
from breathwatch.stream.roles.assignment import Choice

BREATHING = Reading(0.0, State.OK)


def bed_with(stillness=BREATHING, flow="A", **values):
    bed = Bed("bed", choices=[Choice.parse(f"flow={flow}")])
    bed.analyser.attach([Channel(label=label, rate_hz=10.0) for label in "AB"])
    bed.night.advance(600)
    bed.night.add(Results(), [Event(0, 600, EventKind.PERIODIC_BREATHING, figures={"cycle_s": 60})])
    bed.readings.measure = lambda name: Reading(values.get(name), State.OK)
    bed.readings.stillness = lambda: stillness
    return bed


def headline(bed):
    return status_of(Moment.now(bed))


@pytest.mark.parametrize(
    ("spectral_s", "coherence", "expected"),
    [
        (66, 0.6, "66 s cycle. EEG coupled: coherence 0.60"),
        (30, 0.4, "60 s cycle. EEG not coupled: coherence 0.40"),
        (120, 0.5, "60 s cycle. EEG not coupled: coherence 0.50"),
        (None, 0.6, "60 s cycle. EEG coupled: coherence 0.60"),
    ],
)
def test_a_harmonic_yields_to_the_counted_cycle_and_coupling_must_beat_chance(
    spectral_s, coherence, expected
):
    bed = bed_with(periodic=1, pb_cycle_s=spectral_s, msc_hfd=coherence, msc_threshold=0.5)
    assert headline(bed) == (f"Periodic breathing, {expected}, chance 0.50.", Tone.PERIODIC)


@pytest.mark.parametrize("part", ["Higuchi's FD", "What failed: this"])
def test_a_failure_is_named_without_its_exception_whatever_its_words(part):
    bed = bed_with(periodic=0)
    failure = Failure.of(part, ValueError("it failed: breathing"))
    bed.analyser.failures.append(failure)
    bed.check()
    (cause,) = bed.alerts.technical_causes()
    assert (cause.kind, cause.subject) == (AlertKind.ANALYSIS_FAILED, part)
    text, tone = headline(bed)
    assert tone is Tone.UNKNOWN
    assert failure.headline in text
    assert "ValueError" in cause.text and "ValueError" not in text


def test_a_lost_stream_is_told_even_if_the_headline_has_its_label_for_a_word():
    bed = bed_with(periodic=1, msc_hfd=0.6, msc_threshold=0.5)
    cause = stream_lost("EEG")
    bed.check([cause])
    assert cause.text in headline(bed).text


@pytest.mark.parametrize(("lost_for", "told_again"), [(Reason.FLAT, False), (Reason.RAILED, True)])
@pytest.mark.parametrize(("flow", "label"), [("A", "A"), ("A-B", "A minus B")])
def test_a_sensors_loss_is_not_told_twice(flow, label, lost_for, told_again):
    bed = bed_with(Reading.lacking(Reason.FLAT), flow, periodic=0)
    detail = loss_detail(label, lost_for)
    bed.alerts.track(Cause(AlertKind.SENSOR_LOST, detail, subject=detail), 590.0)
    text = headline(bed).text
    assert Reason.FLAT.text in text
    assert (detail in text) is told_again


def test_a_label_with_a_colon_is_named_whole():
    bed = Bed("bed", choices=[Choice.parse("flow=Resp: left")])
    bed.analyser.attach([Channel(label="Flow", rate_hz=10.0)])
    (cause,) = technical_causes(bed.analyser, bed.freshness)
    assert cause.kind is AlertKind.SENSOR_LOST
    assert "'Resp: left'" in cause.text and "choose from" not in cause.text
