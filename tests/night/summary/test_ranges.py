"""An index that may be far off says so, and so does a channel that lost samples. All is simulated."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import breathwatch
from breathwatch.report.headline import headline
from breathwatch.report.indices import figures, lost_rows
from support.made_up import T, flow, level, spo2

ONSETS_S = range(100, 540, 60)


def analysed(left, oxygen=None):
    signals = {"flow": (flow(level(*((at, at + 16, left) for at in ONSETS_S))), 25.0, "L/s")}
    return breathwatch.analyze(signals | ({} if oxygen is None else {"spo2": (oxygen, 25.0, "%")}))


@given(st.floats(0.2, 0.65), st.floats(0, 600))
def test_the_range_holds_the_index_that_a_working_oximeter_gives(left, off_from_s):
    oxygen = spo2(*((at + 10, 4) for at in ONSETS_S))
    true = analysed(left, oxygen).summary
    blind = analysed(left, np.where(off_from_s > T, oxygen, 0)).summary
    assert true["rei_low"] == true["rei"] == true["rei_high"] == pytest.approx(48, rel=0.02)
    assert blind["rei_low"] <= blind["rei"] <= true["rei"] == blind["rei_high"]


def test_a_wide_range_stands_beside_its_index_and_a_narrow_one_does_not(tmp_path):
    night = analysed(0.6)
    assert "REI 0.0 /h (may be 0.0 to 48.4)" in next(headline(night.summary))
    assert figures(night.summary, "breathing")[0].remark.startswith("May be 0.0 to 48.4")
    assert "0.0 /h</td><td>May be 0.0 to 48.4" in (night.write(tmp_path) / "report.html").read_text("utf-8")
    assert "may be" not in next(headline(analysed(0).summary))


def test_the_summary_says_how_much_was_lost():
    summary = breathwatch.analyze({"flow": (np.where(T % 20 > 19.5, np.nan, flow(level())), 25.0)}).summary
    assert (summary["channels"][0]["holes"], summary["channels"][0]["missing_s"]) == (30, 14.4)
    assert "flow: 14 s lost in 30 holes." in headline(summary)
    assert lost_rows(summary)[0] == ["Samples of flow", "", "14 s lost in 30 holes"]
