"""A night's main results and warnings, in a few lines."""

from collections.abc import Iterator, Mapping
from typing import Any

from breathwatch.estimators.series import Reason
from breathwatch.night.stage_rows import StageSource
from breathwatch.report.phrases import lacked, with_doubt
from breathwatch.stream.channels import Origin

_FIGURES = {
    "rei": "REI {:.1f} /h",
    "odi3": "ODI3 {:.1f} /h",
    "periodic_share": "periodic {:.1%}",
    "msc_hfd": "coherence with the EEG {:.2f}",
    "heart_rate": "heart rate {:.0f} /min",
}
_MOST_FAULTY = 0.2  # Of a night. Movement and loose leads cost a sound channel less than this.
_LEAST_MISSING_S = 1.0
_NO_FAULT = ("ok", "warming_up")


def ahi_text(summary: Mapping[str, Any]) -> str:
    text = with_doubt(summary, "ahi", "{:.1f} /h")
    if summary["ahi"] is None:
        return text
    return _with_stage_source(summary, text)


def _with_stage_source(summary: Mapping[str, Any], text: str) -> str:
    if summary.get("stage_source") == StageSource.AUTOMATIC:
        return f"{text} (automatic stages)"
    return text


def _figures(summary: Mapping[str, Any]) -> Iterator[str]:
    if summary["ahi"] is not None:
        yield f"AHI {ahi_text(summary)}"
    if summary.get("sleep_time_s") is not None:
        yield _with_stage_source(summary, f"sleep {summary['sleep_time_s'] / 60:.0f} min")
    for key, style in _FIGURES.items():
        if summary.get(key) is not None:
            yield with_doubt(summary, key, style)


def headline(summary: Mapping[str, Any]) -> Iterator[str]:
    figures = ", ".join(_figures(summary))
    if figures:
        title = "Results of a simulated patient" if summary["origin"] == Origin.SIMULATED else "Results"
        yield f"{title}: {figures}"
    if summary["rei"] is None:
        yield f"No REI: {summary['null_reasons']['rei']}."
    count = summary["unconfirmed_hypopneas"]
    if count:
        yield f"Warning: hypopneas with no SpO2 to confirm them are left out: {count} in all."
    for used in summary["channels"]:
        if used.get("missing_s", 0) >= _LEAST_MISSING_S:
            yield f"{used['label']}: {lacked(used['holes'], used['missing_s'])}."
        faults = {name: share for name, share in used["quality"].items() if name not in _NO_FAULT}
        share = sum(faults.values())
        if share > _MOST_FAULTY:
            worst = Reason[max(faults, key=faults.__getitem__).upper()].text
            yield f"Warning: {used['label']} was unusable for {share:.0%} of the time (mostly: {worst})."
