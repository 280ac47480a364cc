"""What `breathwatch.analyze` gives. pandas and MNE are imported only when they are needed."""

import html
import os
import tempfile
from collections.abc import Sequence
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

from breathwatch.files.edits import EditFile
from breathwatch.night.edits.edited import widened
from breathwatch.night.night import Night
from breathwatch.night.summary.summary import summarise
from breathwatch.night.summary.tables import write_tables
from breathwatch.pipeline.catalogue import TABLES
from breathwatch.report.phrases import with_doubt
from breathwatch.runtime.errors import InputError
from breathwatch.stored.reading import write_results
from breathwatch.stored.results_folder import files_in, identity_of, refuse_inputs, refuse_whole_night

_TABLES = ("series", "events", "stages", *TABLES)
_FRAME_PX = 640


class Analysis:
    """A night's `summary`, and a pandas DataFrame named after each table: `series`, `events` and the rest."""

    def __init__(self, night: Night, path: Path | None, inputs: Sequence[Path]) -> None:
        self._night = night
        self._path = path
        self._inputs = inputs
        self.summary: dict[str, Any] = summarise(night) | ({"recording": identity_of(path)} if path else {})
        """As `summary.json`."""

    @cached_property
    def tables(self) -> dict[str, Any]:
        """Every table by name. They are read from the CSV files' own text, so their numbers are the same."""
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
        """The events as `mne.Annotations`, timed from the first sample, for `raw.set_annotations`."""
        try:
            mne = import_module("mne")
        except ImportError:
            raise InputError("annotations need MNE: install it with `pip install mne`") from None
        events = self._night.events()
        names = [f"{e.kind}{' (unconfirmed)' * (e.grade == 'unconfirmed')}" for e in events]
        return mne.Annotations([e.onset_s for e in events], [e.duration_s for e in events], names)

    def spectra(self, start_s: float | None = None, end_s: float | None = None) -> dict[str, Any]:
        """A stretch's spectra, coherence, lag and average cycle, as `span.json`; by default, all analysed."""
        from breathwatch.night.summary.span import span_summary

        first_s, last_s = self._night.span or (0.0, self._night.time_s)
        whole = widened(self._night)
        return span_summary(
            whole, first_s if start_s is None else start_s, last_s if end_s is None else end_s
        )

    def figure(self, start_s: float | None = None, end_s: float | None = None) -> str:
        """The picture of `spectra`, as the text of an SVG file."""
        from breathwatch.report.span_figure import span_svg

        return span_svg(widened(self._night), self.spectra(start_s, end_s))

    def write(self, out: str | os.PathLike[str], *, report: bool = True, overwrite: bool = False) -> Path:
        """Write what the command does for `--out`, and give the night's folder in it.

        Signals in memory cannot be told from another night's, so they replace results only with `overwrite`.
        """
        folder = Path(out) / self._night.name
        own = [self._path, EditFile(self._path).path] if self._path else []
        refuse_inputs(files_in(folder), [*own, *self._inputs])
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
