"""A replay that is joined under way keeps its clock, and the time before does not count."""

import numpy as np
import pytest

from breathwatch.night.analysis.analyser import Analyser
from breathwatch.night.analysis.feeder import Feeder
from breathwatch.night.night import Night
from breathwatch.night.summary.summary import summarise
from breathwatch.report.headline import headline
from breathwatch.stream.packets import Samples, StreamOpened
from breathwatch.stream.recording import Annotation
from support.lsl import describe

REPLAYED = (
    "<channels><channel><label>SpO2</label></channel></channels>"
    "<breathwatch><zero_stamp>0</zero_stamp></breathwatch>"
)


def joined_at(start_s):
    """Five minutes of an oximeter, in sleep."""
    night = Night("night")
    analyser = Analyser(night)
    times = start_s + np.arange(300.0)
    values = (96 + times % 20 // 10)[:, None]
    Feeder(analyser).feed([StreamOpened(1, describe(rate_hz=1, desc=REPLAYED)), Samples(1, times, values)])
    analyser.finish()
    night.annotate([Annotation(start_s, 300.0, "Sleep stage N2")])
    return summarise(night)


def test_the_time_before_is_neither_unusable_nor_needed():
    late = joined_at(6000)
    prompt = joined_at(0)
    assert late["uncounted"] == [{"onset_s": 0, "end_s": 6000, "why": "before the first sample"}]
    assert late["duration_s"] == pytest.approx(6000 + prompt["duration_s"])
    assert late["counted_s"] == prompt["counted_s"]
    assert late["odi3"] == prompt["odi3"] == 0
    assert late["channels"] == prompt["channels"]
    assert list(headline(late)) == list(headline(prompt))


def test_sleep_may_have_begun_before_the_first_sample():
    assert joined_at(6000)["sleep_latency_s"] is None


def test_the_seconds_of_connecting_are_no_span():
    assert joined_at(2)["uncounted"] == []
