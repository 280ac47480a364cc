"""The sentence about periodic breathing, from given readings."""

import pytest

from breathwatch import Channel, Results
from breathwatch.estimators.events import Event, EventKind
from breathwatch.estimators.series import State
from breathwatch.monitor.bed.bed import Bed, Reading
from breathwatch.monitor.bed.moment import Moment
from breathwatch.monitor.bed.status import status_of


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
    values = {"periodic": 1, "pb_cycle_s": spectral_s, "msc_hfd": coherence, "msc_threshold": 0.5}
    bed = Bed("bed")
    bed.analyser.attach([Channel(label="Flow", rate_hz=10.0)])
    bed.night.advance(600)
    bed.night.add(Results(), [Event(0, 600, EventKind.PERIODIC_BREATHING, figures={"cycle_s": 60})])
    bed.reading = lambda name: Reading(values.get(name), State.OK)
    bed.pause = lambda: Reading(0.0, State.OK)
    moment = Moment.now(bed)
    assert status_of(moment) == (f"Periodic breathing, {expected}, chance 0.50.", "periodic")
