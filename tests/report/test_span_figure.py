import json
from xml.etree import ElementTree

import pytest

from breathwatch.night.summary.span import span_summary
from breathwatch.report.span_figure import span_rows, span_svg, write_span
from support.span_nights import night_of, waves


def texts(picture):
    return [each.text for each in ElementTree.fromstring(picture).iterfind(".//{*}text")]


def test_the_saved_picture_holds_the_saved_numbers_and_names_stay_text(tmp_path):
    night = night_of(*waves(1200))
    night.study = "<b>a & b</b>\x01\udcff"
    span = write_span(night, 0, 1200, tmp_path)
    assert json.loads((tmp_path / "span.json").read_text()) == span == span_summary(night, 0, 1200)
    rows = dict(span_rows(span))
    shown = texts((tmp_path / "span.svg").read_bytes())
    assert rows["Coherence with FD"] == "1.00, above chance" and rows["Lag of FD"] == "7.0 s"
    assert {*rows, *rows.values(), "Average of 20 cycles"} <= set(shown)
    assert "study <b>a & b</b>" in shown[0]


@pytest.mark.parametrize(
    ("measures", "end_s", "words"), [(3, 0, "too short"), (3, 0.5, "too short"), (1, 900, "no valid EEG")]
)
def test_a_picture_says_why_a_part_is_missing(measures, end_s, words):
    night = night_of(*waves(900)[:measures])
    picture = span_svg(night, span_summary(night, 0, end_s))
    assert words in " ".join(texts(picture)) and "nan" not in picture and "None" not in picture


def test_a_picture_keeps_its_text_inside_and_stays_small_for_a_whole_night(page, tmp_path):
    write_span(night_of(*waves(8 * 3600), cycle_s=30), 0, 8 * 3600, tmp_path)
    assert (tmp_path / "span.svg").stat().st_size < 100_000
    page.goto((tmp_path / "span.svg").as_uri())
    outside = page.evaluate(
        """() => {
            const frame = document.querySelector("rect").getBoundingClientRect();
            return [...document.querySelectorAll("text")].filter(text => {
                const box = text.getBoundingClientRect();
                return box.left < frame.left || box.right > frame.right || box.bottom > frame.bottom;
            }).map(text => text.textContent);
        }"""
    )
    assert outside == []
