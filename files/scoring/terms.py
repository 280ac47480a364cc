"""The words that scorers and their programs use for stages and breathing events."""

import re

STAGES = ("W", "R", "N1", "N2", "N3")
"""In a hypnogram's order, from the top."""

_STAGE_PATTERNS = {
    "W": r"w|wake|awake|wakefulness|wach|s0|0",
    "N1": r"(n|s|nrem ?)?1|i",
    "N2": r"(n|s|nrem ?)?2|ii",
    "N3": r"(n|s|nrem ?)?[34]|iii|iv|sws",
    "R": r"r|rem|5",
}
_EVENT_PATTERNS = {
    "hypopnea": r"hypopn|^[oc]h$",
    "obstructive_apnea": r"obstru.*apno?e|apno?e.*obstru|^os?a$",
    "central_apnea": r"[cz]entral.*apno?e|apno?e.*central|^cs?a$",
    "mixed_apnea": r"(mixed|gemischt).*apno?e|apno?e.*mixed|^ma$",
    "apnea": r"apno?e",
    "desaturation": r"desat",
}


def _words(text: str) -> str:
    """Without EDF+'s `@@channel` and NSRR's `|concept`."""
    return " ".join(re.findall(r"[a-z0-9]+", re.split(r"@@|\|", text.lower())[0]))


def stage_of(text: str) -> str | None:
    """A bare number or letter is a stage only with "stage" beside it, since triggers look the same.

    >>> [stage_of(text) for text in ("Sleep stage 4", "REM sleep|5", "n2", "2")]
    ['N3', 'R', 'N2', None]
    """
    words = _words(text)
    core = " ".join(word for word in words.split() if word not in ("sleep", "stage", "stages"))
    if core == words and not re.fullmatch(r"w|r|rem|a?wake|n(rem)? ?[1-4]", core):
        return None
    return next((stage for stage, pattern in _STAGE_PATTERNS.items() if re.fullmatch(pattern, core)), None)


def event_of(text: str) -> str | None:
    """The kind, as `events.csv` names it. An apnea's arousal, a note and an event of ours are none."""
    words = _words(text)
    if re.search(r"^breathwatch|^note |arousal|artifact|artefact", words):
        return None
    return next((kind for kind, pattern in _EVENT_PATTERNS.items() if re.search(pattern, words)), None)


def is_arousal(text: str) -> bool:
    return bool(
        re.search(r"^(?!breathwatch|note ).*(arousal|weckreaktion|microeveil|\brera\b)", _words(text))
    )
