import re

from playwright.sync_api import expect

from support.browser import advances

ENDS = """() => {
    const data = (name) => Bokeh.documents[0].get_model_by_name(name).data;
    const [final, provisional] = [data("ventilation"), data("ventilation_provisional")];
    return provisional.x.length && provisional.x[0] === final.x.at(-1)
        && [final.y.at(-1), provisional.y[0], provisional.x.at(-1) - provisional.x[0]];
}"""
NONE = "Bokeh.documents[0].get_model_by_name('ventilation_provisional').data.x.length === 0"


def test_provisional_ventilation_continues_the_curve_only_while_the_page_is_live(page, start):
    page.goto(start("demo").url)
    key = page.locator("[data-key=Provisional]")
    note = page.locator("[data-tile=ventilation] .note")
    assert advances(page, "ventilation_provisional")
    final, joined, ahead_s = page.wait_for_function(ENDS).json_value()
    assert abs(final - joined) < 1e-4 and ahead_s == 10
    expect(key).to_be_visible()
    expect(note).to_have_text(re.compile(r"Provisional\. Final, 10 s earlier: \d+\.\d"))

    page.locator("[data-card=night] .plot").click()
    expect(key).to_be_hidden()
    expect(note).not_to_contain_text("Provisional")
    page.wait_for_function(NONE)

    page.get_by_role("button", name="Back to live").click()
    expect(key).to_be_visible()
    assert advances(page, "ventilation_provisional")
