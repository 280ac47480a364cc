"""A batch of nights and its agreement with the scorers, in words, in tables and on one offline page."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any
from urllib.parse import quote

from breathwatch.files.output import replacing
from breathwatch.files.tables import to_json, write_rows
from breathwatch.report.agreement import FEWEST_FOR_LIMITS, Comparison, agreement_of
from breathwatch.report.cohort_plots import plots
from breathwatch.report.headline import ahi_text
from breathwatch.report.phrases import duration, shown, with_doubt
from breathwatch.report.templates import templates_in
from breathwatch.stream.channels import Origin

PAGE = "cohort.html"
_FIGURES = "agreement.json"
_TABLE = "agreement.csv"
COHORT_FILES = (PAGE, _FIGURES, _TABLE)


@dataclass(frozen=True, kw_only=True)
class Member:
    """A night of the batch: its summary, or the error that left it without one."""

    path: Path
    summary: Mapping[str, Any] | None = None
    error: str = ""
    comparison: Comparison | None = None
    has_report: bool = False

    @property
    def link(self) -> str:
        if not self.has_report:
            return ""
        return f"./{quote(self.path.stem, errors='surrogateescape')}/report.html"

    @property
    def remark(self) -> str:
        if not self.summary:
            return self.error
        remarks = []
        if self.summary["origin"] == Origin.SIMULATED:
            remarks.append("simulated")
        if self.comparison:
            remarks += self.comparison.remarks
        else:
            remarks.append("no scored apneas or hypopneas to compare")
        return "; ".join([*remarks, *self.summary["failures"]])


def agreement_sentences(members: Sequence[Member]) -> Iterator[str]:
    compared = [member.comparison for member in members if member.comparison]
    whole = agreement_of(compared)
    if not whole:
        return
    yield f"Agreement with the scorer, in {whole.nights} of {len(members)} nights:"
    yield (
        f"Event F1 {shown(whole.f1, '{:.2f}')}: {whole.matched} matched, of {whole.scored} scored and "
        f"{whole.found} found. The median night has {shown(whole.median_f1, '{:.2f}')}."
    )
    if whole.bias is not None:
        indices = Counter(night.index for night in compared if night.our_index is not None)
        which = ", ".join(f"{index} in {count}" for index, count in sorted(indices.items()))
        yield (
            f"Mean index {whole.our_mean_index:.1f} /h against the scorer's {whole.scorer_mean_index:.1f} /h "
            f"over the same time ({which})."
        )
        if whole.lower_limit is None:
            limits = f"limits of agreement need {FEWEST_FOR_LIMITS} nights"
        else:
            limits = f"95% limits of agreement {whole.lower_limit:+.1f} to {whole.upper_limit:+.1f} /h"
        yield f"Bias {whole.bias:+.1f} /h (ours less the scorer's); {limits}."
    remarks = Counter(text for night in compared for text in night.remarks)
    for text, count in remarks.items():
        yield f"In {count} of them, {text}."


def write_cohort(members: Sequence[Member], folder: Path) -> None:
    """All three files are always written, so that none is left from an earlier batch."""
    compared = [(member, member.comparison) for member in members if member.comparison]
    whole = agreement_of([night for _, night in compared])
    figure_names = [field.name for field in fields(Comparison) if field.name != "remarks"]
    rows = []
    for member, night in compared:
        cells = [getattr(night, name) for name in figure_names]
        rows.append([member.path.name, *cells, "; ".join(night.remarks)])
    write_rows(folder / _TABLE, ["file", *figure_names, "remark"], rows)
    left_out = {member.path.name: member.remark for member in members if not member.comparison}
    figures = {"format_version": 1, "agreement": whole, "not_compared": left_out}
    with replacing(folder / _FIGURES) as file:
        file.write(to_json(figures, indent=2).encode())
    labelled = [(member.path.name, member.link, night) for member, night in compared]
    drawn = plots(labelled, whole) if whole else []
    page = (
        templates_in(Path(__file__).parent)
        .get_template("cohort.html")
        .render(
            members=members,
            failed=sum(not member.summary for member in members),
            sentences=list(agreement_sentences(members)),
            plots=drawn,
            ahi_text=ahi_text,
            with_doubt=with_doubt,
            duration=duration,
            shown=shown,
        )
    )
    with replacing(folder / PAGE) as file:
        file.write(page.encode(errors="replace"))
