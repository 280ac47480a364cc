"""How soon the provisional ventilation shows a breath or a missed one, and how far it is from the final."""

import tempfile
import uuid
from pathlib import Path

import numpy as np
from common import SHARED, Row
from device import devices
from drawn import drawn_ages_s
from sample_night import NIGHT

from breathwatch.stream.role import BELTS
from support.provisional import LONGEST_S, play_recording

TARGET_S = 3.0
FRAMES = 120

# Notes the end of the curve in the first frame that the browser draws with it.
WATCH_FRAMES = """() => {
    const source = Bokeh.documents[0].get_model_by_name("ventilation_provisional");
    globalThis.frames_seen = [];
    source.properties.data.change.connect(() => {
        const x = source.data.x.at(-1);
        if (x) requestAnimationFrame(() => frames_seen.push([x, Date.now() / 1000]));
    });
}"""


def recordings():
    """A name and what was played, for each kind of sensor."""
    if not SHARED:
        yield "simulated night", [play_recording(NIGHT)]
        return
    folder = SHARED / "recordings"
    yield "PSG cannula", [play_recording(NIGHT)]
    yield "PSG belts alone", [play_recording(NIGHT, roles=BELTS)]
    yield "CPAP flow", [play_recording(folder / "cpap-night.edf")]
    yield "one chest belt", [play_recording(folder / "periodic-chest.edf")]
    yield "short flow records", [play_recording(path) for path in sorted(folder.glob("flow-breaths/*.edf"))]


def delay_row(work, delays_s):
    def worded(delay_s):
        if np.isfinite(delay_s):
            return f"{delay_s:.1f} s"
        return f"over {LONGEST_S:.0f} s"

    median, p95, worst = map(worded, np.percentile(delays_s, [50, 95, 100], method="higher"))
    within = int((delays_s <= TARGET_S).sum())
    measured = f"Median {median}, p95 {p95}, worst {worst}; {within:,} of {len(delays_s):,} within 3 s"
    return Row(work, measured, "3 s", within == len(delays_s))


def delay_rows(played):
    for work, delays_s in (
        ("From a breath's end to its provisional ventilation", [each.breath_delays_s() for each in played]),
        ("From a missed breath to half the ventilation", [each.missed_delays_s() for each in played]),
        ("From the first breath after an apnea to its value", [each.return_delays_s() for each in played]),
    ):
        yield delay_row(work, np.concatenate(delays_s))


def error_row(name, played):
    newest, late = (
        "median {:.0%}, p95 {:.0%}".format(
            *np.percentile(np.concatenate([each.errors(late_s) for each in played]), [50, 95])
        )
        for late_s in (0, 10)
    )
    falls, hours = np.sum([each.false_falls() for each in played], axis=0)
    return Row(
        f"Error of the newest provisional value, {name}",
        f"{newest.capitalize()} (the newest final value: {late}); "
        f"false falls: {falls:.0f} in {60 * hours:.0f} steady min",
    )


def browser_row():
    name = uuid.uuid4().hex
    with tempfile.TemporaryDirectory() as folder, devices([name], 0.1):
        ages_s = drawn_ages_s(name, Path(folder), "ventilation_provisional", WATCH_FRAMES, FRAMES)
    return delay_row("Age of the provisional curve's end in the browser", ages_s)


def rows():
    by_name = dict(recordings())
    yield from delay_rows([each for played in by_name.values() for each in played])
    yield browser_row()
    for name, played in by_name.items():
        yield error_row(name, played)
