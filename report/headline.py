"""A night's main results and warnings, in a few lines."""

from collections.abc import Iterator, Mapping
from typing import Any

from breathwatch.estimators.series import Reason
from breathwatch.report.phrases import lacked, with_doubt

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
    automatic = summary["ahi"] is not None and summary.get("stage_source") == "automatic"
    return with_doubt(summary, "ahi", "{:.1f} /h") + " (automatic stages)" * automatic


def headline(summary: Mapping[str, Any]) -> Iterator[str]:
    figures = [f"AHI {ahi_text(summary)}"] * (summary["ahi"] is not None)
    if summary.get("sleep_time_s") is not None:
        source = " (automatic stages)" * (summary["stage_source"] == "automatic")
        figures.append(f"sleep {summary['sleep_time_s'] / 60:.0f} min{source}")
    figures += [
        with_doubt(summary, key, style) for key, style in _FIGURES.items() if summary.get(key) is not None
    ]
    if figures:
        yield f"Results{' of a simulated patient' * (summary['origin'] == 'simulated')}: {', '.join(figures)}"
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
