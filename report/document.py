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
    when = f"{night.clock(0)} to {night.clock(night.time_s)}" if night.start_time else ""

    def rows(*kinds: EventKind) -> list[list[str]]:
        return _capped([phrases.event_cells(night, event) for event in events if event.kind in kinds])

    return (
        templates_in(Path(__file__).parent)
        .get_template("report.html")
        .render(
            summary=summary,
            badge=phrases.badge_if_simulated(night.origin),
            when=when,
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
    path = folder / "report.html"
    with replacing(path) as file:
        file.write(report_html(night, summary).encode(errors="replace"))
    return path


def _capped(rows: Sequence[list[str]]) -> list[list[str]]:
    more = len(rows) - _MOST_ROWS
    if more <= 0:
        return list(rows)
    return [*rows[:_MOST_ROWS], ["", f"and {more} more, which the tables hold"]]


def _findings(summary: Mapping[str, Any]) -> Iterator[str]:
    if summary["periodic_share"] is None:
        if any(channel["role"] in BREATHING_ROLES for channel in summary["channels"]):
            yield f"Breathing cannot be judged: {summary['null_reasons']['periodic_share']}."
        else:
            yield "No breathing channel, so breathing is not judged."
        return
    if summary["periodic_share"]:
        yield from _periodic_findings(summary)
    else:
        yield "Breathing was never periodic."
    yield from _event_findings(summary)


def _periodic_findings(summary: Mapping[str, Any]) -> Iterator[str]:
    cycle = f", with a cycle of {summary['pb_cycle_s']:.0f} s" if summary["pb_cycle_s"] else ""
    share = max(0.01, summary["periodic_share"])
    yield f"Breathing was periodic for {share:.0%} of the valid time{cycle}."
    coherence = summary["msc_hfd"]
    chance = summary["msc_threshold"]
    if coherence is None:
        yield "Its coupling with the EEG could not be measured."
        return
    verdict = "was coupled" if coherence > chance else "was mostly not coupled"
    yield f"The EEG {verdict} with it: median coherence {coherence:.2f}, chance {chance:.2f}."


def _event_findings(summary: Mapping[str, Any]) -> Iterator[str]:
    before = indices.automatic(summary, "rei", "{:.1f}")
    rate = f"{summary['rei']:.1f} apneas and hypopneas an hour"
    yield f"There were {phrases.with_aside(rate, before)}."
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
        label = used["label"]
        if used["guessed"]:
            label += " (guessed)"
        good = f"{shares.get('ok', 0):.1%}"
        lost = phrases.lacked(used["holes"], used["missing_s"]) or "all came"
        rows.append([used["role"], label, f"{used['rate_hz']:g} Hz", good, lost, ", ".join(faults)])
    return rows


def _flattened(settings: Mapping[str, Any], *, prefix: str = "") -> Iterator[str]:
    for key, value in settings.items():
        if key == "network" and value:
            yield f"{prefix}{key} = given"
        elif key == "network" or value is None:
            yield f"{prefix}{key} = none"
        elif isinstance(value, Mapping):
            yield from _flattened(value, prefix=f"{prefix}{key}.")
        else:
            yield f"{prefix}{key} = {value}"
