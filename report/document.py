"""The night on one page that needs no network and no script."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from breathwatch.estimators.events import EPISODES, EventKind
from breathwatch.estimators.series import Reason
from breathwatch.files.output import replacing
from breathwatch.night.night import Night
from breathwatch.report import charts, event_list, indices, palette, phrases, review
from breathwatch.report.templates import templates_in
from breathwatch.stream.role import BREATHING_ROLES

_MOST_ROWS = 60


def report_html(night: Night, summary: Mapping[str, Any]) -> str:
    events = night.events()

    def rows(*kinds: EventKind) -> list[list[str]]:
        return _capped([phrases.event_cells(night, event) for event in events if event.kind in kinds])

    return (
        templates_in(Path(__file__).parent)
        .get_template("report.html")
        .render(
            summary=summary,
            badge=phrases.BADGES[night.origin] if night.origin == "simulated" else "",
            span=f"{night.clock(0)} to {night.clock(night.time_s)}" if night.start_time else "",
            night=night,
            duration=phrases.duration,
            findings=list(_findings(summary)),
            groups={group: indices.figures(summary, group) for group in indices.GROUPS},
            counts=indices.counts(summary),
            caveats=list(review.caveats(night, summary)),
            edits=review.edit_rows(night),
            uncounted=review.uncounted_rows(night),
            uncounted_colour=palette.UNCOUNTED,
            event_list=event_list.event_rows(night, events),
            overview=charts.overview(night, events),
            event_key=palette.EVENT_KEY,
            strongest=charts.strongest(night, events),
            episodes=rows(*EPISODES),
            stages=indices.stage_rows(summary),
            stage_events=indices.stage_event_rows(summary),
            stage_word=indices.stage_word_of(summary),
            bands=indices.band_rows(summary),
            band_charts=charts.bands(night),
            systolic=charts.systolic(night, events),
            custom=[
                [night.measures[name].title, phrases.shown(value, "{:.4g}"), night.measures[name].unit]
                for name, value in summary["custom"].items()
            ],
            quality=_quality(summary),
            losses=rows(EventKind.SIGNAL_LOSS, EventKind.GAP),
            log=_capped([[night.clock(time_s), *cells] for time_s, *cells in phrases.log_entries(night)]),
            settings=", ".join(_flattened(summary["settings"])),
        )
    )


def write_report(night: Night, summary: Mapping[str, Any], folder: Path) -> Path:
    with replacing(path := folder / "report.html") as file:
        file.write(report_html(night, summary).encode(errors="replace"))
    return path


def _capped(rows: Sequence[list[str]]) -> list[list[str]]:
    more = len(rows) - _MOST_ROWS
    return [*rows[:_MOST_ROWS], *([["", f"and {more} more, which the tables hold"]] if more > 0 else [])]


def _findings(summary: Mapping[str, Any]) -> Iterator[str]:
    if summary["periodic_share"] is None:
        if any(channel["role"] in BREATHING_ROLES for channel in summary["channels"]):
            yield f"Breathing cannot be judged: {summary['null_reasons']['periodic_share']}."
        else:
            yield "No breathing channel, so breathing is not judged."
        return
    if not summary["periodic_share"]:
        yield "Breathing was never periodic."
    else:
        cycle = f", with a cycle of {summary['pb_cycle_s']:.0f} s" if summary["pb_cycle_s"] else ""
        share = max(0.01, summary["periodic_share"])
        yield f"Breathing was periodic for {share:.0%} of the valid time{cycle}."
        if summary["msc_hfd"] is None:
            yield "Its coupling with the EEG could not be measured."
        else:
            if summary["msc_hfd"] > summary["msc_threshold"]:
                verdict = "was coupled"
            else:
                verdict = "was mostly not coupled"
            figures = f"median coherence {summary['msc_hfd']:.2f}, chance {summary['msc_threshold']:.2f}"
            yield f"The EEG {verdict} with it: {figures}."
    before = indices.automatic(summary, "rei", "{:.1f}")
    rate = f"{summary['rei']:.1f} apneas and hypopneas an hour"
    yield f"There were {rate} ({before})." if before else f"There were {rate}."
    doubted = phrases.doubt(summary, "rei")
    if doubted:
        yield f"That rate is uncertain: it {doubted}."
    probable = summary["rei_probable"]
    if probable:
        yield f"Of those events, {probable:.1f} an hour are only probable."
    unconfirmed = summary["unconfirmed_hypopneas"]
    if unconfirmed:
        yield f"The count leaves out hypopneas with no SpO2 to confirm them: {unconfirmed} in all."


def _quality(summary: Mapping[str, Any]) -> list[list[str]]:
    rows = [["Role", "Channel", "Rate", "Good", "Samples", "Otherwise"]]
    for used in summary["channels"]:
        shares = used["quality"]
        faults = (
            f"{Reason[name.upper()].text} {share:.1%}" for name, share in shares.items() if name != "ok"
        )
        label = used["label"] + (" (guessed)" if used["guessed"] else "")
        good = f"{shares.get('ok', 0):.1%}"
        lost = phrases.lacked(used["holes"], used["missing_s"]) or "all came"
        rows.append([used["role"], label, f"{used['rate_hz']:g} Hz", good, lost, ", ".join(faults)])
    return rows


def _flattened(settings: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in settings.items():
        if key == "network":
            yield f"{prefix}{key} = {'given' if value else 'none'}"
        elif isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key} = {'none' if value is None else value}"
