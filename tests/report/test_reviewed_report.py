import copy
from datetime import date

import pytest

from breathwatch.estimators.events import Event, EventKind, Grade
from breathwatch.files.edits import Edit
from breathwatch.night.edits.edited import edited
from breathwatch.night.summary.span import span_summary
from breathwatch.night.summary.summary import summarise
from breathwatch.pipeline.results import Results
from breathwatch.report import palette
from breathwatch.report.document import report_html
from breathwatch.report.indices import index_rows
from breathwatch.stored.reading import Job, read_night
from breathwatch.stream.recording import Annotation
from support.span_nights import night_of, waves


@pytest.fixture(scope="module")
def real(shared):
    path = shared / "recordings" / "psg-obstructive.edf"
    return read_night(Job.of(path, scoring=[path.with_suffix(".scoring.edf")]))


def opened(page, night):
    page.set_content(report_html(night, summarise(night)))
    return page.locator("body").inner_text()


def cells(page, name):
    return [row.split("\t") for row in page.locator(f"#{name} tbody tr").all_inner_texts()]


def test_an_unedited_night_has_a_hypnogram_and_evidence_but_no_date(page, real):
    text = opened(page, real)
    assert "Hypnogram" in text and not {"Edited", "automatic", "Study", "Begun"} & set(text.split())
    apnea = next(event for event in real.events() if event.kind.is_apnea)
    row = next(row for row in cells(page, "events") if row[1] == real.clock(apnea.onset_s))
    assert row[2:5] == [apnea.kind.words, f"{apnea.duration_s:.0f} s", f"{apnea.figures['drop']:.0%}"]
    assert row[8] == "Sure" and palette.UNCOUNTED not in page.content()


def test_an_edited_night_says_so_and_keeps_the_automatic_figures(page, real):
    apnea = next(event for event in real.events() if event.kind.is_apnea)
    edits = [
        Edit(action="remove", kind=apnea.kind, onset_s=apnea.onset_s, duration_s=apnea.duration_s),
        Edit(action="add", kind="central_apnea", onset_s=200, duration_s=15),
        Edit(action="add", kind="periodic_breathing", onset_s=170, duration_s=100),
        Edit(action="exclude", onset_s=60, duration_s=100),
        Edit(action="remove", kind="mixed_apnea", onset_s=5, duration_s=10),
    ]
    night = copy.copy(edited(real, edits))
    night.study = "<i>S&7</i>"
    night.date = date(2026, 3, 4)
    text = opened(page, night)
    summary = summarise(night)
    assert "Study <i>S&7</i> · Begun on 2026-03-04" in text and "matches no event" in text
    assert "edited by a reviewer: 5 edits" in page.locator(".caveats").inner_text()
    assert [row[1] for row in cells(page, "edits")] == ["Removed", "Added", "Added", "Excluded", "Removed"]
    assert cells(page, "uncounted")[0][2:] == ["100 s", "excluded by a reviewer"]
    assert page.locator(f"svg path[style*='{palette.UNCOUNTED}']").count() >= 5
    now, before = (f"{each['rei']:.1f} /h" for each in (summary, summarise(real)))
    assert f"{now}\nautomatic {before}" in page.locator("tr", has_text="Respiratory event index").inner_text()
    rows = {title: figure for title, figure, _ in index_rows(summary, "breathing")}
    assert rows["Respiratory event index"] == f"{now} (automatic {before})" and rows["Mixed"] == "0.0 /h"
    assert span_summary(night, 0, 600)["valid_eeg_s"] == span_summary(real, 0, 600)["valid_eeg_s"] - 100


def test_every_event_is_listed_and_those_with_the_lights_on_are_marked(page):
    night = night_of(*waves(6000))
    events = [Event(60.0 * at + 5, 20, EventKind.CENTRAL_APNEA, grade=Grade.SURE) for at in range(100)]
    night.add(Results(events=events))
    night.annotate([Annotation(600, 0, "Lights off")])
    text = opened(page, night)
    assert "Indices count lights-off time only" in text and "There is no hypnogram" in text
    assert ["not counted" in row[-1] for row in cells(page, "events")] == [True] * 10 + [False] * 90
