"""One night as the PSG view sees it, with the edits that viewers make."""

import base64
import math
import threading
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from breathwatch.dashboard.psg.content import content_of
from breathwatch.dashboard.psg.lanes import Lane, Piece
from breathwatch.files.edits import Edit, EditFile
from breathwatch.night.edits.edited import edited
from breathwatch.night.night import Night
from breathwatch.runtime.errors import InputError

MOST_COLUMNS = 4000
_LIVE_STEP_S = 4.0
_MOST_EDITS_AT_ONCE = 2


def _packed(values: np.ndarray) -> str:
    return base64.b64encode(values.astype("<f4").tobytes()).decode()


def _packed_pieces(pieces: Sequence[Piece]) -> list[dict[str, object]]:
    return [
        {"start_s": start_s, "step_s": step_s, "low": _packed(low), "high": _packed(high)}
        for start_s, step_s, low, high in pieces
    ]


class View:
    """Without an edit file the night is a live one, which can only be looked at. Any thread may use it."""

    def __init__(self, night: Night, lanes: Sequence[Lane], edit_file: EditFile | None = None) -> None:
        self.automatic = night
        self._lanes = lanes
        self._file = edit_file
        self._lock = threading.Lock()
        self._editing = threading.Lock()
        self._edits: list[Edit] = []
        self._night = night

    @property
    def night(self) -> Night:
        """With the edits that the file holds now, whoever made them. Raises InputError if it is damaged."""
        with self._lock:
            if self._file:
                edits = self._file.read()
                if edits != self._edits:
                    self._night = edited(self.automatic, edits)
                    self._edits = edits
            return self._night

    def content(self, known: str = "") -> dict[str, Any]:
        """Only the revision, if it is the `known` one."""
        try:
            night = self.night
            fault = ""
        except InputError as error:
            night = self.automatic
            fault = f"{error}. No edits are shown"
        revision = str(hash((tuple(night.edits), night.time_s // _LIVE_STEP_S, fault, id(self.automatic))))
        if revision == known:
            return {"revision": revision}
        lanes = [
            {name: getattr(lane, name) for name in ("key", "label", "unit", "colour", "limits", "swing")}
            for lane in self._lanes
        ]
        refusal = fault
        if self._file and not refusal:
            refusal = self._file.refusal() or ""
        return content_of(night, stored=bool(self._file)) | {
            "revision": revision,
            "lanes": lanes,
            "editable": bool(self._file) and not refusal,
            "refusal": refusal,
        }

    def traces(self, start_s: float, end_s: float, columns: int) -> dict[str, list[dict[str, object]]]:
        """Each lane's lows and highs, as 32-bit floats in base 64."""
        start_s, end_s = self.span(start_s, end_s)
        columns = min(max(1, columns), MOST_COLUMNS)
        return {lane.key: _packed_pieces(lane.read(start_s, end_s, columns)) for lane in self._lanes}

    def span(self, start_s: float, end_s: float) -> tuple[float, float]:
        """The part of a span that lies in the night."""
        first_s = max(0.0, start_s)
        last_s = min(end_s, self.automatic.time_s)
        if not (math.isfinite(start_s + end_s) and first_s < last_s):
            raise InputError(
                f"{start_s:g} s to {end_s:g} s is no span of this night, "
                f"which lasts {self.automatic.time_s:g} s"
            )
        return first_s, last_s

    def edit(self, command: Mapping[str, Any]) -> str | None:
        """Save `edits` as one gesture and give its group, or `undo` one."""
        if not self._file:
            raise InputError("a night is edited after it has ended, with `breathwatch review`")
        if "undo" in command:
            self._file.undo(command["undo"])
            return None
        edits = [Edit.of(fields) for fields in command["edits"]]
        if not 0 < len(edits) <= _MOST_EDITS_AT_ONCE:
            raise InputError("send one edit, or a removal with its replacement")
        with self._editing:
            self._check(edits)
            return self._file.append(edits)[-1].group

    def _check(self, edits: Sequence[Edit]) -> None:
        for edit in edits:
            end_s = edit.onset_s + edit.duration_s
            self.span(edit.onset_s, end_s)
            if edit.action != "remove":
                continue
            if not any(event.kind == edit.kind for event in self.night.events(edit.onset_s, end_s)):
                raise InputError(
                    "that event has just been changed elsewhere, so nothing was saved: look again"
                )
