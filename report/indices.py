"""The night's indices in words, for the page and the report."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from breathwatch.estimators.eeg.bispectrum import BANDS_HZ
from breathwatch.estimators.events import EventKind
from breathwatch.estimators.pressure.indices import PAPER_THRESHOLDS
from breathwatch.night.stage_rows import StageSource
from breathwatch.night.summary.summary import NOT_APPLICABLE
from breathwatch.report.phrases import doubt, duration, headed, lacked, sentence, shown, with_aside


class Index(NamedTuple):
    key: str
    title: str
    style: str
    remark: str = ""


class Figure(NamedTuple):
    title: str
    figure: str
    automatic: str
    remark: str = ""
    doubt: str = ""
    """The figure's range, if that is wide. The remark begins with it too."""


def _paper(key: str) -> str:
    return f"Paper's threshold {PAPER_THRESHOLDS[key]:g}"


_DURATION = "duration"  # In place of a format: hours and minutes.
GROUPS = {
    "eeg": (
        Index("msc_hfd", "Coherence with FD", "{:.2f}", "Median while breathing is periodic"),
        Index("msc_alpha", "With alpha frequency", "{:.2f}"),
        Index("msc_threshold", "Chance level", "{:.2f}"),
        Index("coupled_share", "Coupled", "{:.0%}", "Share of periodic time; chance gives 5%"),
        Index("lag_s", "Lag of FD", "{:.1f} s", "Behind ventilation"),
        Index("hfd", "Higuchi FD", "{:.2f}", "Median"),
        Index("zdfd", "zDFD", "{:.3f}", "Depends on its hop; not a severity"),
        Index("zdfdr", "zDFDr", "{:.3f}", "Weighted by BMI, if that was given"),
    ),
    "sleep": (
        Index("sleep_time_s", "Sleep time", _DURATION),
        Index("sleep_efficiency", "Sleep efficiency", "{:.0%}", "Share of the time that has stages"),
        Index("sleep_latency_s", "Sleep latency", _DURATION, "Counted time before the first sleep"),
        Index("staged_s", "Time with stages", _DURATION),
        Index("stage_confidence", "Confidence", "{:.0%}", "The model's mean probability, not its accuracy"),
    ),
    "scorer": (
        Index("ahi", "AHI", "{:.1f} /h", "Our events per valid hour of sleep"),
        Index("events_in_wake", "Events in wake", "{}", "In the REI, but not in the AHI"),
        Index(
            "fd_hypnogram_correlation", "FD against hypnogram", "{:.2f}", "Largest absolute cross-correlation"
        ),
        Index("fd_by_event.with_event", "FD with an event", "{:.2f}", "Box-counting FD; the scorer's events"),
        Index("fd_by_event.without_event", "FD without", "{:.2f}"),
        Index("fd_by_event.ks_p_value", "Their difference", "p = {:.2g}", "Kolmogorov-Smirnov test"),
        Index("agreement.f1", "Agreement with the scorer", "{:.2f}", "F1 of apneas and hypopneas"),
        Index(
            "agreement.same_kind",
            "Same kind",
            "{:.0%}",
            "Of the events that match; an untyped apnea is not the same",
        ),
    ),
    "pressure": (
        Index("heart_rate", "Heart rate", "{:.0f} /min", "Median"),
        Index("systolic", "Systolic", "{:.0f} mmHg", "Mean"),
        Index("diastolic", "Diastolic", "{:.0f} mmHg", "Mean"),
        Index("segment_beats", "Mean segment length", "{:.0f} beats", _paper("segment_beats")),
        Index("segment_variance", "Mean variance", "{:.1f} mmHg²", _paper("segment_variance")),
        Index("s_star", "S*", "{:.1f}", _paper("s_star")),
    ),
    "breathing": (
        Index("rei", "Respiratory event index", "{:.1f} /h", "Per valid hour"),
        Index("rei_probable", "Of which probable", "{:.1f} /h", "Likely, but short of the AASM's rule"),
        Index("apnea_index", "Apnea index", "{:.1f} /h"),
        Index("obstructive_apnea_index", "Obstructive", "{:.1f} /h"),
        Index("central_apnea_index", "Central", "{:.1f} /h"),
        Index("mixed_apnea_index", "Mixed", "{:.1f} /h"),
        Index("hypopnea_index", "Hypopnea index", "{:.1f} /h"),
        Index("longest_apnea_s", "Longest apnea", "{:.0f} s"),
        Index("unconfirmed_hypopneas", "Unconfirmed hypopneas", "{}", "Those without SpO2; not in the index"),
        Index("breathing_rate_per_min", "Breathing rate", "{:.0f} /min", "Median"),
    ),
    "oxygen": (
        Index("odi3", "ODI, 3%", "{:.1f} /h", "Dips per valid hour"),
        Index("odi4", "ODI, 4%", "{:.1f} /h"),
        Index("time_under_90_s", "Time under 90%", "{:.0f} s"),
        Index("spo2_lowest", "Lowest SpO2", "{:.0f}%"),
        Index("hypoxic_burden", "Hypoxic burden", "{:.0f} %·min/h", "Area of events' dips"),
    ),
    "periodic": (
        Index("periodic_share", "Periodic breathing", "{:.0%}", "Share of valid time"),
        Index("cheyne_stokes_share", "Cheyne-Stokes", "{:.0%}"),
        Index("cheyne_stokes_criterion", "Night's criterion", "{}", "5 events an hour for 2 h"),
        Index("pb_cycle_s", "Cycle", "{:.0f} s"),
        Index("modulation_depth", "Modulation depth", "{:.2f}", "1 when breathing stops"),
        Index("periodic_strength", "Strength", "{:.2f}", "1 for a pure oscillation"),
        Index("duty_ratio", "Duty ratio", "{:.2f}", "Share spent breathing"),
        Index("loop_gain", "Loop gain", "{:.2f}", "Unstable above 1"),
        Index("circulation_s", "Circulation time", "{:.0f} s", "Apnea's end to SpO2 nadir"),
    ),
}

_FROM_STAGES = {
    "ahi",
    "events_in_wake",
    "fd_hypnogram_correlation",
    *(index.key for index in GROUPS["sleep"]),
}


def stage_word(source: str | None, provisional: bool) -> str:
    """What stages must be called; nothing for a scorer's."""
    if source != StageSource.AUTOMATIC:
        return ""
    if provisional:
        return "provisional"
    return "automatic"


def stage_word_of(summary: Mapping[str, Any]) -> str:
    return stage_word(summary.get("stage_source"), summary.get("stages_provisional", False))


def _shown(value: Any, style: str) -> str:
    if style == _DURATION and value is not None:
        return duration(value)
    return shown(value, style)


def _at(summary: Any, path: str) -> Any:
    for key in path.split("."):
        summary = summary and summary.get(key)
    return summary


def automatic(summary: Mapping[str, Any], path: str, style: str) -> str:
    """In words, what an index was before the edits; nothing if it reads the same."""
    if not summary.get("automatic"):
        return ""
    before = _shown(_at(summary["automatic"], path), style)
    if before == _shown(_at(summary, path), style):
        return ""
    return f"automatic {before}"


def _figure(summary: Mapping[str, Any], path: str, style: str) -> str:
    return with_aside(shown(_at(summary, path), style), automatic(summary, path, style))


def stage_rows(summary: Mapping[str, Any]) -> list[list[str]]:
    """A heading, then a row for each stage; nothing without stages."""
    rows = [
        [
            stage,
            duration(found["duration_s"]),
            *(_figure(summary, f"fd_by_stage.{stage}.{key}", "{:.2f}") for key in ("hfd", "box_fd")),
            "",
        ]
        for stage, found in (summary["fd_by_stage"] or {}).items()
    ]
    return headed([_stage_heading(summary), "Time", "Higuchi FD", "Box-counting FD", ""], rows)


def stage_event_rows(summary: Mapping[str, Any]) -> list[list[str]]:
    """A heading, then each stage's events an hour; nothing without stages and breathing."""
    keys = ("rei", "apnea_index", "hypopnea_index")
    rows = [
        [
            stage,
            duration(found["valid_breathing_s"]),
            *(_figure(summary, f"indices_by_stage.{stage}.{key}", "{:.1f} /h") for key in keys),
            "",
        ]
        for stage, found in (summary["indices_by_stage"] or {}).items()
    ]
    heading = [_stage_heading(summary), "Valid breathing", "Events", "Apneas", "Hypopneas", ""]
    return headed(heading, rows)


def _stage_heading(summary: Mapping[str, Any]) -> str:
    return f"{stage_word_of(summary)} stage".strip().capitalize()


def band_rows(summary: Mapping[str, Any]) -> list[list[str]]:
    """A heading, then each band's median phase coupling."""
    keys = ("qpc_{}", "qpc_in_apnea.{}", "qpc_outside_apnea.{}")
    rows = [
        [band.capitalize(), *(_figure(summary, key.format(band), "{:.1f}") for key in keys), ""]
        for band in BANDS_HZ
    ]
    return [["Band", "Night", "In apneas", "Outside", ""], *rows]


def index_rows(summary: Mapping[str, Any], group: str) -> list[list[str]]:
    """Title, figure and remark. A figure that edits changed has the automatic one after it, in brackets."""
    return [[row.title, with_aside(row.figure, row.automatic), row.remark] for row in figures(summary, group)]


def lost_rows(summary: Mapping[str, Any]) -> list[list[str]]:
    """Title, figure and remark for each channel that has lacked samples."""
    return [
        [f"Samples of {used['label']}", "", lacked(used["holes"], used["missing_s"])]
        for used in summary["channels"]
        if used["missing_s"]
    ]


def counts(summary: Mapping[str, Any]) -> list[Figure]:
    """The events of each kind that the night has, or had before the edits."""
    rows = (
        Figure(
            title=kind.words,
            figure=str(summary["event_counts"][kind]),
            automatic=automatic(summary, f"event_counts.{kind}", "{}"),
        )
        for kind in EventKind
    )
    return [row for row in rows if row.figure != "0" or row.automatic]


def figures(summary: Mapping[str, Any], group: str) -> list[Figure]:
    return [
        Figure(
            title=index.title,
            figure=_shown(_at(summary, index.key), index.style),
            automatic=automatic(summary, index.key, index.style),
            remark=_remark(summary, index),
            doubt=doubt(summary, index.key),
        )
        for index in GROUPS[group]
    ]


def _remark(summary: Mapping[str, Any], index: Index) -> str:
    """An index that has too little data behind it says so, in place of its remark. A wide range leads it."""
    reason = summary["null_reasons"].get(index.key, NOT_APPLICABLE)
    text = index.remark if reason == NOT_APPLICABLE else sentence(reason).rstrip(".")
    parts = [doubt(summary, index.key).capitalize(), text]
    word = stage_word_of(summary)
    if word and index.key in _FROM_STAGES:
        parts.append(f"From {word} stages")
    return ". ".join(part for part in parts if part)
