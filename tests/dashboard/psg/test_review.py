"""`breathwatch review` in a real browser, on a real night."""

import base64
import csv
import json
import os
import shutil
from urllib.error import HTTPError
from urllib.request import Request

import edfio
import numpy as np
import pytest
from playwright.sync_api import expect

from breathwatch.files import edits
from breathwatch.stored.reading import Job
from breathwatch.stored.review_nights import ReviewNights
from support.commands import DIRECT, one_line_error, run
from support.psg import after, drag, part, point, slow, view
from support.systems import posix_only
from support.waiting import wait_until


@pytest.fixture
def night(shared, tmp_path):
    folder = tmp_path / "lab"
    folder.mkdir()
    for name in ("psg-obstructive.edf", "psg-obstructive.scoring.edf"):
        shutil.copyfile(shared / "recordings" / name, folder / name.replace("psg-obstructive", "psg"))
    return folder / "psg.edf"


def figure(page, title):
    return part(page, "list").locator("tr", has_text=title).first.locator(".figure")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def saved(night):
    return [(edit.action, edit.kind) for edit in edits.EditFile(night).read()]


def status_of(url, **options):
    try:
        with DIRECT.open(Request(url, **options), timeout=60) as response:
            return response.status
    except HTTPError as error:
        with error:
            return error.code


def test_a_night_is_found_in_its_folder_and_looked_through(start, night, page):
    (night.parent / "<b>broken.edf").write_text("no recording")
    review = start("review", night.parent)
    page.goto(review.url)
    expect(page.locator("tr", has_text="psg.edf")).to_contain_text("15 min40.2")
    expect(page.locator("tr", has_text="<b>broken.edf")).to_contain_text("EDF")
    expect(page.locator("#nights tr")).to_have_count(2)
    page.get_by_text("psg.edf").click()
    assert view(page) == (0, 300)
    labels = ["Resp nasal", "Resp chest", "Resp abdomen", "SpO2", "EEG C4-Cz", "Ventilation", "EEG FD"]
    expect(page.locator(".psg-label b")).to_have_text(labels)

    assert after(page, "ArrowRight") == (300, 600)
    assert after(page, "Shift+ArrowLeft") == (270, 570)
    assert after(page, *"+++++") == (415, 425)
    assert after(page, "-", "End") == (870, 900)
    assert after(page, "0") == (0, 900)
    page.mouse.move(*point(page, 600))
    page.mouse.wheel(0, -300)
    from_s, to_s = wait_until(lambda: (span := view(page)) != (0, 900) and span)
    assert (600 - from_s) / (to_s - from_s) == pytest.approx(2 / 3, abs=0.01)
    drag(page, 100, 200, name="overview", span=(0, 900))
    assert view(page) == pytest.approx((100, 200), abs=2)
    part(page, "width").select_option("60")
    press(page, "Page forward")
    place = view(page)
    assert place == pytest.approx((180, 240), abs=2)
    page.wait_for_url(f"**/*#from={round(place[0], 2):g}&for=60")
    page.reload()
    assert view(page) == pytest.approx(place, abs=0.01)

    before = part(page, "lanes").screenshot()
    press(page, "More gain for Resp chest")
    wait_until(lambda: part(page, "lanes").screenshot() != before)

    after(page, "n", "n", "n", "p")
    expect(part(page, "title")).to_have_text("Obstructive apnea, 34.5 s")
    for words in ("Sure", "below the baseline", "Desaturation9 points", "Effort", "Resp nasal"):
        expect(part(page, "evidence")).to_contain_text(words)
    press(page, "Events")
    part(page, "order").locator("select").select_option("length")
    part(page, "list").locator("tr").first.click()
    expect(part(page, "title")).to_contain_text("Hypopnea, 39 s")

    (eeg,) = review.get("api/psg/traces?night=psg.edf&from=100&to=110&columns=2000")["eeg"]
    samples = np.frombuffer(base64.b64decode(eeg["low"]), "<f4")
    true = edfio.read_edf(night).get_signal("EEG C4-Cz").data[12_800 : 12_800 + len(samples)]
    assert len(samples) >= 1280 and samples == pytest.approx(true, abs=1e-3)


def test_edits_change_the_page_the_report_and_the_tables_alike(start, night, new_page, tmp_path):
    scoring = ("--scoring", night.with_name("psg.scoring.edf"))
    review = start("review", night, *scoring)
    page = new_page()
    other = new_page()
    for each in (other, page):
        each.goto(review.url + "#from=300&for=300")
        view(each)
    page.mouse.click(*point(page, 363))
    press(page, "Remove")
    expect(figure(page, "Respiratory event index")).to_have_text("36.2 /hautomatic 40.2 /h")
    after(page, "Home", "d", "d", "d")  # The first two are our hypopneas.
    expect(part(page, "dispute")).to_have_text("Only the scorer has this: Obstructive apnea (3 of 3)")
    after(page, "u")
    expect(figure(page, "Respiratory event index")).to_have_text("40.2 /h")

    page.wait_for_url(lambda url: "#from=300&" not in url)
    page.goto(review.url + "#from=300&for=300")
    wait_until(lambda: view(page) == (300, 600))
    page.mouse.click(*point(page, 470))
    part(page, "form").locator("select").select_option("central_apnea")
    press(page, "Save change")
    expect(part(page, "title")).to_contain_text("Central apnea, 32.5 s")
    fields = part(page, "form").locator("input")
    end_s = 420 + float(fields.first.input_value()[6:]) + float(fields.last.input_value())
    drag(page, end_s, end_s + 10)
    expect(part(page, "evidence")).to_contain_text("reviewer")
    wait_until(lambda: len(saved(night)) == 4)

    drag(other, 310, 330)
    press(other, "Add event")
    expect(part(other, "title")).to_contain_text("Hypopnea")
    after(other, "Home")
    drag(other, 20, 140)
    press(other, "Exclude span")
    press(page, "Edits")
    expect(part(page, "list").locator("tr")).to_have_count(4)
    after(page, "u")  # Its own last edit, and not the other tab's.
    expect(part(page, "list").locator("tr")).to_have_count(3)
    assert saved(night) == [
        ("remove", "obstructive_apnea"),
        ("add", "central_apnea"),
        ("add", "hypopnea"),
        ("exclude", ""),
    ]

    after(page, "Escape", "0")
    drag(page, 300, 890)
    press(page, "Spectra")
    expect(part(page, "figures")).to_contain_text("Chance")
    downloads = []
    for name in ("numbers", "picture"):
        with page.expect_download() as download:
            part(page, name).click()
        downloads.append(download.value.path().read_text(encoding="utf-8"))
    numbers = json.loads(downloads[0])
    assert "<svg" in downloads[1] and numbers["msc_hfd"] > 0
    press(page, "Close")
    press(page, "Indices")
    shown = figure(page, "Respiratory event index").text_content()
    other.goto(review.url + "report")
    expect(other.locator("body")).to_contain_text("automatic 40.2 /h")
    page.close()
    review.process.kill()

    assert run("analyze", night, "--out", tmp_path / "out", "--no-report", *scoring).returncode == 0
    summary = json.loads((tmp_path / "out/psg/summary.json").read_text())
    assert shown == f"{summary['rei']:.1f} /hautomatic 40.2 /h"
    with (tmp_path / "out/psg/events.csv").open() as file:
        kinds = [row["kind"] for row in csv.DictReader(file)]
    assert [kinds.count(kind) for kind in ("obstructive_apnea", "central_apnea", "hypopnea")] == [7, 1, 3]
    span = ("--from", numbers["start_s"], "--to", numbers["end_s"])
    assert run("analyze", night, "--out", tmp_path / "span", "--no-report", *span).returncode == 0
    assert json.loads(next((tmp_path / "span").rglob("span.json")).read_text()) == numbers


def test_a_changed_event_stays_chosen_when_a_poll_falls_due_during_the_save(start, night, page):
    page.clock.install()
    page.goto(start("review", night).url + "#from=300&for=300")
    page.mouse.click(*point(page, 470))
    part(page, "form").locator("select").select_option("central_apnea")
    with slow(page, "night") as waiting:
        press(page, "Save change")
        wait_until(waiting)
        page.clock.run_for(3000)
    expect(part(page, "title")).to_have_text("Central apnea, 32.5 s")
    expect(part(page, "title")).to_be_visible()


def test_what_is_done_during_a_slow_save_takes_effect_in_order(start, night, page):
    page.goto(start("review", night).url + "#from=300&for=300")
    with slow(page, "edits") as waiting:
        drag(page, 310, 330)
        page.get_by_role("button", name="Add event").dblclick()
        wait_until(waiting)
        page.mouse.click(*point(page, 363))
        press(page, "Remove")
        drag(page, 560, 590)
        press(page, "Exclude span")
        page.keyboard.press("u")
        page.mouse.click(*point(page, 470))
    expect(part(page, "said")).to_contain_text("Undone: Exclu")
    assert saved(night) == [("add", "hypopnea"), ("remove", "obstructive_apnea")]
    expect(part(page, "title")).to_have_text("Obstructive apnea, 32.5 s")
    expect(part(page, "title")).to_be_visible()


def test_each_press_of_undo_takes_back_one_edit(start, night, page):
    page.goto(start("review", night).url + "#from=300&for=300")
    press(page, "Edits")
    for count, from_s in enumerate((310, 400, 560), 1):
        drag(page, from_s, from_s + 15)
        press(page, "Add event")
        expect(part(page, "list").get_by_role("button")).to_have_count(count)
    with slow(page, "edits"):
        after(page, "u", "u")
    expect(part(page, "list").get_by_role("button")).to_have_count(1)
    assert [round(edit.onset_s, -1) for edit in edits.EditFile(night).read()] == [310]


@posix_only
def test_review_needs_the_login_and_serves_only_what_it_was_given(start, night, tmp_path):
    shutil.copyfile(night, tmp_path / "outside.edf")
    (night.parent / "link.edf").symlink_to(tmp_path / "outside.edf")
    secret = "a secret of some length"
    url = start("review", night.parent, env=os.environ | {"BREATHWATCH_SECRET": secret}).url
    login = {"Authorization": f"Bearer {secret}"}
    routes = ("", "report", "api/psg/night", "api/psg/traces", "api/psg/span")
    query = "?from=0&to=600&columns=10&night="
    for route in (*routes, "api/nights", "api/psg/edits", "assets/psg.js"):
        assert status_of(f"{url}{route}{query}psg.edf") == 401
    for route in routes:
        assert status_of(f"{url}{route}{query}psg.edf", headers=login) == 200
        for name in ("../outside.edf", tmp_path / "outside.edf", "link.edf"):
            assert status_of(f"{url}{route}{query}{name}", headers=login) == 404
    edit = json.dumps({"edits": [{"action": "exclude", "onset_s": 1, "duration_s": 9}]}).encode()
    posted = f"{url}api/psg/edits?night=psg.edf"
    assert status_of(posted, data=edit, headers=login | {"Origin": "http://elsewhere.invalid"}) == 403
    assert status_of(posted, data=b"[", headers=login) == 400
    assert not saved(night)


def test_a_folder_that_cannot_be_written_to_is_said_before_any_edit(night, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    view = ReviewNights(night, lambda files: Job(files=files)).view(None)
    monkeypatch.setattr(edits.os, "open", refuse)
    content = view.content()
    assert not content["editable"] and "cannot be written to (Permission denied)" in content["refusal"]


def test_what_cannot_be_reviewed_is_refused_at_once(tmp_path):
    assert "name a recording" in one_line_error(run("review", tmp_path / "absent.edf", "--no-browser"))


def test_a_click_before_the_night_is_read_and_escape_in_a_drag_do_no_harm(start, night, page, faults):
    review = start("review", night)
    with slow(page, "night") as waiting:
        page.goto(review.url)
        wait_until(waiting)
        press(page, "Events")
    from_s, to_s = view(page)
    onset_s, end_s, further_s = np.linspace(from_s, to_s, 5)[1:4]
    drag(page, onset_s, end_s)
    page.mouse.down()
    page.mouse.move(*point(page, further_s), steps=4)
    page.keyboard.press("Escape")
    page.mouse.move(*point(page, further_s + 5), steps=4)
    page.mouse.up()
    expect(page.get_by_role("button", name="Exclude span")).to_be_visible()
    assert not faults and not saved(night)
