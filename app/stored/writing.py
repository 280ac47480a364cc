"""Writing a night's results to its folder."""

from pathlib import Path
from typing import Any

from breathwatch.night.edits.edited import widened
from breathwatch.night.night import Night
from breathwatch.night.summary.summary import summarise
from breathwatch.night.summary.tables import write_tables
from breathwatch.stored.results_folder import drop_span, identity_of, refuse_other_results


def write_results(
    night: Night, folder: Path, *, report: bool, recording: Path | None = None
) -> dict[str, Any]:
    """Write a night's tables and perhaps its report, and return its summary.

    Given the `recording`, the results are marked as its own, and another's are not written over.
    """
    summary = summarise(night)
    if recording:
        refuse_other_results(folder, recording, night)
        summary["recording"] = identity_of(recording)
    drop_span(folder)
    write_tables(night, summary, folder)
    if night.span:
        from breathwatch.report.span_figure import write_span

        # From the whole night, as the page has it, so that both give the same numbers.
        write_span(widened(night), *night.span, folder)
    if report:
        from breathwatch.report.document import write_report

        write_report(night, summary, folder)
    return summary
