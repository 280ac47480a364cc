"""What each column of a table holds, by its name or, without a header, by its content."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from breathwatch.files.scoring.rules import ScoringRules
from breathwatch.files.scoring.terms import OTHER, STAGE_PREFIX, STAGES, UNSCORED, folded
from breathwatch.files.scoring.times import DATE, DAY_S, clock_of, unit_s

# Matched against a name without its unit and its filler words. Within a role, the first is preferred.
_ROLES = {
    "onset": (
        r"onset|elapsed|(onset|start) (elapsed|relative)|(elapsed|relative) (onset|start)",
        r"start|begin|beginning|beginn|anfang|(start|anfangs)(zeit|time|tijd)|debut|inicio|inizio|from|von",
        r"|clock|(time)?stamp|date stamp|zeit|uhrzeit|heure|temps|hora|tiempo|ora|tempo|tijd|t|время|时间",
    ),
    "duration": (r"duration|dur|length|len|dauer|duree|duracion|duracao|durata|duur|длительность|持续时间",),
    "end": (r"end|stop|offset|finish|ende|end(zeit|time)|stoptime|eind(e|tijd)|fin|fine|fim|to|bis",),
    "date": (r"(start )?(date|datum|fecha|data)",),
    "epoch": (r"(start )?(epoch|epoche|epoque|epoca)s?( (number|no|nr|num|index|id))?",),
    "stage": (
        r"(sleep ?|schlaf ?|slaap ?)?(stages?|staging|stadium|stade|stadio|fase|etapa|estadio|estagio|phase)"
        r"( (sommeil|sueno|sonno|sono|label|name|code|hum|human|manual))?|hypnogram\w*|sleep( state)?|стадия",
    ),
    "kind": (
        r"kind|events?|ereignis(se)?|evenements?|eventos?|gebeurtenis|annotations?|class|событие|事件",
        r"name|label|concept|trial type|(annotation|marker) (type|name|text)|marker",
        r"type?|tipo|category",
    ),
    "detail": (
        r"sub ?type|instance|value|classification",
        r"description|descripcion|descrizione|beschreibung|text|title",
    ),
}
_FILLER = re.compile(
    r"in|of|de|del|di|d|l|the|time|event|evenement|evento|scored|recording|rec|hh|mm|ss|hhmmss|am|pm|utc|local"
)
_SINCE_START = re.compile(r" (from|since) (the )?(recording )?start( of recording)?")


@dataclass
class Columns:
    places: dict[str, list[int]]
    """By role, the preferred one first."""
    names: list[str] = field(default_factory=list)
    """Folded, with their units; empty without a header."""

    @property
    def used(self) -> set[int]:
        return {at for places in self.places.values() for at in places}

    def first(self, role: str) -> int | None:
        return next(iter(self.places.get(role, ())), None)

    def words(self, place: int) -> list[str]:
        if place < len(self.names):
            return self.names[place].split()
        return []

    def size_s(self, place: int, epoch_s: float) -> float:
        """Of the unit that a column's name gives; a second if it gives none."""
        for word in self.words(place):
            if word in ("epoch", "epochs"):
                return epoch_s
            size_s = unit_s(word)
            if size_s:
                return size_s
        return 1.0


class _Claim(NamedTuple):
    """A column's claim to a role. The lowest rank is preferred."""

    role: str
    rank: int
    place: int


def _role(name: str) -> tuple[str, int] | None:
    words = [word for word in _SINCE_START.sub(" elapsed", name).split() if not unit_s(word)]
    core = " ".join(word for word in words if not _FILLER.fullmatch(word))
    if not core and "time" not in words:
        if {"event", "evenement", "evento"} & set(words):
            return "kind", 0
        if not any(len(word) > 2 and unit_s(word) for word in name.split()):  # Not "Seconds".
            return None
    core = re.sub(r"^(heure|hora|ora|temps) |^date (?=start|end)|(?<=duration) epochs?", "", core)
    if words == ["date", "time"] or core == "datetime":
        core = ""
    for role, patterns in _ROLES.items():
        for rank, pattern in enumerate(patterns):
            if re.fullmatch(pattern, core):
                return role, rank
    return None


def named_columns(header: Sequence[str]) -> Columns | None:
    """None if the row is no header of a scoring. Raises ValueError if two columns have equal claims."""
    names = [folded(cell) for cell in header]
    claims = _claims(names)
    places: dict[str, list[int]] = {}
    for claim in claims:
        places.setdefault(claim.role, []).append(claim.place)
    timed = places.keys() & {"onset", "epoch"} or (places.keys() == {"stage"} and len(header) > 1)
    if not (timed and places.keys() & {"stage", "kind", "detail"}) or any(map(is_time, header)):
        return None
    for one, other in pairwise(claims):
        tied = one.role == other.role and one.rank == other.rank
        alike = names[one.place] == names[other.place]
        if tied and (one.role == "stage" or (alike and one.role in ("onset", "duration"))):
            raise ValueError(f"two columns for the {one.role}: keep one")
    return Columns(places, names)


def _claims(names: Sequence[str]) -> list[_Claim]:
    claims = []
    for at, name in enumerate(names):
        found = _role(name)
        if found:
            claims.append(_Claim(*found, place=at))
    return sorted(claims)


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[+-]?\d+([.,]\d*)?([eE][+-]?\d+)?", cell))


def is_time(cell: str) -> bool:
    return _is_number(cell) or bool(clock_of(cell.removeprefix("0+")) or re.fullmatch(r"e:\d+|\.\.\.", cell))


def guessed_columns(rows: Sequence[Sequence[str]], rules: ScoringRules) -> Columns | None:
    """For a table with no header: one or two columns of times, and the others of words."""
    table = [[row[at] for row in rows if at < len(row)] for at in range(max(map(len, rows)))]
    timed = [at for at, cells in enumerate(table) if 2 * sum(map(is_time, cells)) > len(rows)]
    dated = [at for at, cells in enumerate(table) if at not in timed and re.fullmatch(DATE, cells[0])]
    words = [at for at, cells in enumerate(table) if at not in timed + dated and set(cells) - {"", "."}]
    places = {"date": dated}
    if not words and len(timed) > 1 and all(re.fullmatch(r"-?\d", cell) for cell in table[timed[-1]]):
        words = [timed.pop()]
    for at in words:
        role = _role_of_words(table[at], len(rows), rules)
        places.setdefault(role, []).append(at)
    if dated and len(timed) == 3:  # Polyman: the date, the clock, the onset and the duration.
        del timed[0]
    lengths = [at for at in timed[1:] if all(re.fullmatch(r"\d+:\d\d(\.\d+)?", cell) for cell in table[at])]
    if len(timed) > 2 and len(lengths) == 1 and clock_of(table[timed[0]][0]):
        timed = [timed[0], *lengths]  # Profusion: the epoch and oxygen figures stand beside them.
        places["kind"] = [at for at in places.get("kind", ()) if at < lengths[0]]
    if not words or len(timed) not in (1, 2) or len(places.get("stage", ())) > 1:
        return None
    first = table[timed[0]]
    if _count_up(first):
        places["epoch"] = [timed.pop(0)]
    if timed:
        places["onset"] = timed[:1]
    if len(timed) > 1:
        luna = words[0] < timed[0] and len(table) in (4, 6)
        if luna or _are_ends(first, table[timed[1]]):
            places["end"] = timed[1:]
        else:
            places["duration"] = timed[1:]
    return Columns({role: found for role, found in places.items() if found})


def _role_of_words(cells: Sequence[str], rows: int, rules: ScoringRules) -> str:
    stages = sum(rules.meaning(STAGE_PREFIX + cell) in STAGES for cell in cells)
    has_events = any(rules.meaning(cell) not in (None, *STAGES, UNSCORED, OTHER) for cell in cells)
    if 2 * stages > rows and not has_events:
        return "stage"
    return "kind"


def _count_up(cells: Sequence[str]) -> bool:
    if len(cells) < 2 or not all(map(str.isdecimal, cells)):
        return False
    return all(int(later) - int(earlier) == 1 for earlier, later in pairwise(cells))


def _seconds(cell: str) -> float | None:
    clock = clock_of(cell, minutes_first=True)
    if clock:
        return clock.seconds
    if not _is_number(cell):
        return None
    return float(cell.replace(",", "."))


def _are_ends(onsets: Sequence[str], cells: Sequence[str]) -> bool:
    """Ends are written as the onsets are, and each follows its onset within half a day."""
    if onsets[0].count(":") > cells[0].count(":") > 0:
        return False
    for onset_s, end_s in zip(map(_seconds, onsets), map(_seconds, cells), strict=False):
        if onset_s is not None and end_s is not None and not 0 <= (end_s - onset_s) % DAY_S < DAY_S / 2:
            return False
    return (clock_of(onsets[0]) is None) == (clock_of(cells[0]) is None)
