"""What a user says about their scorings: the `[scoring]` table of the TOML file."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

from breathwatch.files.scoring.terms import (
    AROUSAL,
    EVENTS,
    OTHER,
    STAGE_PREFIX,
    STAGES,
    UNSCORED,
    meaning_of,
    name_of,
)
from breathwatch.stream.recording import Annotation

EPOCH_S = 30.0
IN_TOML = "under [scoring] in a TOML file given with --config"
IN_TERMS = "under [scoring.terms] in a TOML file given with --config"
IGNORED_PREFIX = "Note "
_MEANINGS = (*STAGES, UNSCORED, *EVENTS, AROUSAL, OTHER)


def _key(term: str) -> str:
    return " ".join(term.casefold().split())


@dataclass(frozen=True, kw_only=True)
class ScoringRules:
    terms: tuple[tuple[str, str], ...] = ()
    """A term of the user's, and what it means."""
    epoch_s: float | None = None
    shift_s: float = 0.0
    """Added to every onset of a scoring file."""
    times: str | None = None
    """Whether HH:MM:SS is the "clock" or the time "elapsed"."""
    decimal_mark: str | None = None

    def __post_init__(self) -> None:
        if self.epoch_s is not None and not 1 <= self.epoch_s <= 600:
            raise ValueError("epoch_s must be from 1 to 600")
        if self.times not in (None, "clock", "elapsed"):
            raise ValueError('times must be "clock" or "elapsed"')
        if self.decimal_mark not in (None, ".", ","):
            raise ValueError('decimal_mark must be "." or ","')
        for term, meaning in self.terms:
            if meaning not in _MEANINGS and meaning_of(meaning) in (None, OTHER):
                raise ValueError(f"terms gives {term!r} as {meaning!r}: use one of {', '.join(_MEANINGS)}")

    @cached_property
    def _own(self) -> dict[str, str]:
        return {_key(term): meaning for term, meaning in self.terms}

    def _own_meaning(self, text: str) -> str | None:
        name = name_of(text)
        without_stage = re.sub(r"(?i)^(sleep )?stage[ _]?", "", name)
        for key in map(_key, (text, name, without_stage)):
            if key in self._own:
                return self._own[key]
        return None

    def translated(self, text: str) -> str:
        """The text in words that `terms` knows, if it is one of the user's. Case does not matter."""
        own = self._own_meaning(text)
        if own is None:
            return text
        if own == OTHER:
            return IGNORED_PREFIX + text
        meaning = meaning_of(own)
        if meaning in STAGES:
            return STAGE_PREFIX + meaning
        return own

    def maps(self, text: str) -> bool:
        return self.translated(text) != text

    def meaning(self, text: str) -> str | None:
        return meaning_of(self.translated(text))

    def applied(self, annotation: Annotation) -> Annotation:
        if self.terms:
            return replace(annotation, text=self.translated(annotation.text))
        return annotation


NO_RULES = ScoringRules()
