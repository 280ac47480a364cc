"""What `breathwatch.analyze` gives. pandas and MNE are imported only when they are needed."""

import html
import os
import tempfile
from collections.abc import Sequence
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

from breathwatch.estimators.events import Event, Grade
from breathwatch.night.edits.edited import widened
from breathwatch.night.night import Night
from breathwatch.night.summary.summary import summarise
from breathwatch.night.summary.tables import write_tables
from breathwatch.pipeline.catalogue import TABLES
from breathwatch.report.phrases import with_doubt
from breathwatch.runtime.errors import InputError
from breathwatch.stored.results_folder import files_in, identity_of, refuse_inputs, refuse_whole_night
from breathwatch.stored.writing import write_results

_TABLES = ("series", "events", "stages", *TABLES)
_FRAME_PX = 640


def _description(event: Event) -> str:
    if event.grade is Grade.UNCONFIRMED:
        return f"{event.kind} (unconfirmed)"
    return str(event.kind)


class Analysis:
    """A night's `summary`, and a pandas DataFrame named after each table: `series`, `events` and the rest.

    `breathwatch.analyze` makes it.

    Args:
        night: The analysed night.
        path: Its recording, or None for signals in memory.
        inputs: The files that were read, which `write` refuses to overwrite.
    """

    def __init__(self, night: Night, path: Path | None, inputs: Sequence[Path]) -> None:
        self._night = night
        self._path = path
        self._inputs = inputs
        self.summary: dict[str, Any] = summarise(night)
        """As `summary.json`."""
        if path:
            self.summary["recording"] = identity_of(path)

    @cached_property
    def tables(self) -> dict[str, Any]:
        """Every table by name, as a pandas DataFrame. Its numbers are read from the CSV file's own text."""
        import pandas

        with tempfile.TemporaryDirectory() as folder:
            write_tables(self._night, self.summary, Path(folder))
            return {
                path.stem: pandas.read_csv(path, keep_default_na=False, na_values=[""])
                for path in sorted(Path(folder).glob("*.csv"))
            }

    def __getattr__(self, name: str) -> Any:
        if name not in _TABLES:
            raise AttributeError(f"there is no {name!r}: the tables are {', '.join(_TABLES)}")
        return self.tables[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *_TABLES]

    def annotations(self) -> Any:
        """The events for `raw.set_annotations`. It needs MNE.

        Returns:
            An `mne.Annotations`, with onsets in seconds from the first sample.
        """
        try:
            mne = import_module("mne")
        except ImportError:
            raise InputError("annotations need MNE: install it with `pip install mne`") from None
        events = self._night.events()
        onsets_s = [event.onset_s for event in events]
        durations_s = [event.duration_s for event in events]
        return mne.Annotations(onsets_s, durations_s, [_description(event) for event in events])

    def spectra(self, start_s: float | None = None, end_s: float | None = None) -> dict[str, Any]:
        """A span's spectra, coherence, lag and average cycle.

        Args:
            start_s: Its start, in seconds from the first sample. By default, that of what was analysed.
            end_s: Its end, likewise.

        Returns:
            What `span.json` holds.
        """
        from breathwatch.night.summary.span import span_summary

        first_s, last_s = self._night.span or (0.0, self._night.time_s)
        if start_s is None:
            start_s = first_s
        if end_s is None:
            end_s = last_s
        return span_summary(widened(self._night), start_s, end_s)

    def figure(self, start_s: float | None = None, end_s: float | None = None) -> str:
        """The picture of `spectra`.

        Args:
            start_s: The start, in seconds from the first sample. By default, that of what was analysed.
            end_s: Its end, likewise.

        Returns:
            The text of an SVG file.
        """
        from breathwatch.report.span_figure import span_svg

        return span_svg(widened(self._night), self.spectra(start_s, end_s))

    def write(self, out: str | os.PathLike[str], *, report: bool = True, overwrite: bool = False) -> Path:
        """Write the files that the command does for `--out`.

        Args:
            out: The folder in which the night gets a folder of its own name.
            report: Whether to write `report.html` beside the tables.
            overwrite: Lets signals in memory, which cannot be told from another night's, replace earlier
                results, and lets a span's results replace the whole night's.

        Returns:
            The night's folder.
        """
        folder = Path(out) / self._night.name
        refuse_inputs(files_in(folder), self._inputs)
        if not (self._path or overwrite) and (folder / "summary.json").exists():
            raise InputError(f"{folder} holds results already: choose another folder, or pass overwrite=True")
        if self._night.span and not overwrite:
            refuse_whole_night(folder)
        write_results(self._night, folder, report=report, recording=self._path)
        return folder

    def __repr__(self) -> str:
        rei = "none" if self.summary["rei"] is None else with_doubt(self.summary, "rei", "{:.1f} /h")
        return f"<Analysis of {self._night.name!r}: {self._night.time_s / 60:.0f} min, REI {rei}>"

    def _repr_html_(self) -> str:
        """The report, with its overview on top, in a frame that keeps its styles from the notebook's."""
        from breathwatch.report.document import report_html

        page = html.escape(report_html(self._night, self.summary))
        return (
            f'<iframe sandbox srcdoc="{page}" style="width: 100%; height: {_FRAME_PX}px; border: 0"></iframe>'
        )
