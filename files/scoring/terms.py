"""The words that scorers and their programs use for stages, breathing events and arousals."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

STAGES = ("W", "R", "N1", "N2", "N3")
"""In a hypnogram's order, from the top."""
EVENTS = ("obstructive_apnea", "central_apnea", "mixed_apnea", "apnea", "hypopnea", "desaturation")
"""As `events.csv` names them."""
AROUSAL = "arousal"
UNSCORED = "unscored"
OTHER = "ignore"
STAGE_PREFIX = "Sleep stage "
LIGHTS_OFF = "Lights off"
LIGHTS_ON = "Lights on"
PAUSED = "Recording paused"
RESUMED = "Recording resumed"

_STAGE_WORD = re.compile(
    r"sleep|(sleep)?stag(es?|ing)|(schlaf)?stadium|schlaf|stade|sommeil|stadio|sonno|sono|sueno|fase|etapa"
    r"|estadio|estagio|slaap(stadium)?|стадия|сон"
)
_FILLER = ("de", "du", "del", "di", "do", "aasm", "epoch")
_NREM = r"(n|s|nr|nrem|nonrem|nremn)"
# Stages that need no "stage" beside them.
_NAMED_STAGES = {
    "W": r"w|wk|a?wake|waking|wakefulness|wach|eveil|veille|veglia|vigilia|despierto|wakker|vaken"
    r"|бодрствование|清醒|覚醒",
    "N1": r"(n|nr|nrem|nonrem|nremn)(1|i)|s1",
    "N2": r"(n|nr|nrem|nonrem|nremn)(2|ii)|s2",
    "N3": r"(n|nr|nrem|nonrem|nremn)(3|4|34|iii|iv)|s[34]|sws|slowwave|tiefschlaf",
    "R": r"r|rem|paradoxal|paradoxical|rapideyemovement",
    UNSCORED: r"un(scored|staged|scorable)|not(scored|staged)|nostage|movementtime|mt",
}
_CODED_STAGES = {
    "W": rf"{_NREM}?0",
    "N1": r"1|i",
    "N2": r"2|ii",
    "N3": r"3|4|34|iii|iv|deep|profond",
    "R": r"5|mor|sp",
    UNSCORED: r"|[6-9]|[?almu]|ns|na|no|mvt|movement|bewegung|art[ei]fa[ck]t|unknown|undefined|none",
}
_APNEA = r"apn(o?e|o\b|ee|ea)|\bapn\b|апноэ|呼吸暂停|無呼吸"
_HYPOPNEA = r"(hy|hi|\bi)p+o ?a?pn|\bhypo?\b|^[ocm] ?h$|^[ocm]hyp$|гипопноэ|低通气|低呼吸"
_DESATURATION = r"\bdes+at|\bdsat|entsa(e?)ttig|\b(sp|sa)?o 2 (drop|abfall)|десатурац|氧减"
_AROUSAL = r"arous|weckreaktion|micro ?(eveil|despertar|risvegli)|\brera\b|微觉醒|覚醒反応"
_APNEA_TYPES = {
    "mixed_apnea": r"\bmix|gemischt|gemengd|\bmist[ao]|\bblandad|\bm\b|смешан|混合",
    "obstructive_apnea": r"\bob?stru|\bobst?r?\b|\bob\b|\bo\b|обструкт|阻塞|閉塞",
    "central_apnea": r"\b[czs]ent(r|\b)|\bcen\b|\bcnt\b|\bc\b|централ|中枢",
}
_SHORT_APNEAS = {
    "obstructive_apnea": r"o ?s?a|ao",
    "central_apnea": r"c ?s?a|za|clear airway",
    "mixed_apnea": r"m ?s?a",
    "apnea": r"ua",
}
# What follows these tells of an event's company: "hypopnea with arousal".
_LINK = re.compile(
    r" (?:with|w|without|followed|associated|after|from|due|during|mit|ohne|nach|avec|sans|apres|con|sin"
    r"|com|met) "
)
_NO_EVENT = re.compile(
    r"art[ei]fa[ck]t|\b(no|not|non|kein|keine|index|count|total|end|ends|ende|stop|fin|deleted|rejected"
    r"|alarm|test|threshold)\b"
)
_OURS = re.compile(r"breathwatch|note ")
_FAMILIAR = re.compile(
    r"\b(lights? (on|off|out)|licht|recording|snor\w*|schnarch\w*|ronfl\w*"
    r"|limb|leg|p?lms?|position|supine|prone|upright"
    r"|left|right|art[ei]fa[ck]t|movement|spindle|k complex|mcap|(brady|tachy)\w*|flow limitation"
    r"|cheyne|periodic breathing)\b"
)
_LIGHTS = (
    r"(the )?(lights?|lite?s?|lamps?|licht(er|en)?|lumieres?|lu[zc]|lu[cz]es|luc[ei]|ljus(et)?|lys(et)?|свет)"
)
_OFF = r"off|out|aus|uit|av|slukket|slackt|eteinte?s?|apagad[ao]s?|desligadas?|spent[ae]|выкл\w*"
_ON = r"on|an|ein|aan|pa|taendt|tændt|tant|allumee?s?|encendidas?|acesas?|ligadas?|acces[ae]|вкл\w*"
_MARKS = {
    LIGHTS_OFF: rf"{_LIGHTS} ?(are |turned |switched )?({_OFF})|l ?off|l ?out"
    rf"|(extinction|apagar|apagado|spegnimento)( des?| la| las| delle)? {_LIGHTS}|[关關熄][灯燈]|消灯",
    LIGHTS_ON: rf"{_LIGHTS} ?(are |turned |switched )?({_ON})|l ?on"
    rf"|(allumage|encender|encendido|accensione)( des?| la| las| delle)? {_LIGHTS}|[开開][灯燈]|点灯",
    PAUSED: r"recording ?paused?|paused? recording",
    RESUMED: r"recording ?resumed?|resumed? recording",
}


def folded(text: str) -> str:
    """Lower-case words and numbers without accents.

    >>> folded("NonREM2"), folded("Apnée_obstructive")
    ('non rem 2', 'apnee obstructive')
    """
    plain = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", plain)
    return " ".join(re.findall(r"\d+|[^\W\d_]+", spaced.casefold()))


def name_of(text: str) -> str:
    """Without EDF+'s `@@channel` and NSRR's `|concept`."""
    return re.split(r"@@|\|", text)[0].strip()


@lru_cache(maxsize=4096)
def meaning_of(text: str) -> str | None:
    """A stage, a kind of event, AROUSAL, UNSCORED, OTHER for what is known and not used, or None."""
    name = re.sub(r"\x1b\[[\d;]*m|</?\w+>", "", name_of(text))
    words = folded(name)
    if _OURS.match(words) or mark_of(text):
        return OTHER
    if re.search(r"(?i)stage -\d", name):
        return UNSCORED
    head = folded(re.split(r"[(+]", name)[0])
    found = _stage(words) or _event(_LINK.split(head)[0])
    if found in (None, "apnea"):
        found = _stage(head) or _apnea_or_event(found, _LINK.split(words)[0])
    if not found and _FAMILIAR.search(words) and not text.startswith(STAGE_PREFIX):
        return OTHER
    return found


@lru_cache(maxsize=4096)
def mark_of(text: str) -> str | None:
    """LIGHTS_OFF, LIGHTS_ON, PAUSED, RESUMED or None. A note or a sentence about the lights is no mark.

    >>> [mark_of(text) for text in ("LightsOut", "Licht an", "Note: lights on", "Light sleep")]
    ['Lights off', 'Lights on', None, None]
    """
    head = folded(name_of(text).split("(")[0])
    words = re.sub(r"^(event|marker) |( (\d+|[ap]m|time|marker|event))+$", "", head)
    return _first_match(_MARKS, words)


def _first_match(patterns: Mapping[str, str], words: str) -> str | None:
    """The first meaning whose pattern matches all of the words."""
    for meaning, pattern in patterns.items():
        if re.fullmatch(pattern, words):
            return meaning
    return None


def _apnea_or_event(found: str | None, words: str) -> str | None:
    if found:
        return _apnea_type(words) or found
    return _event(words)


def _stage(words: str) -> str | None:
    """A bare number or letter is a stage only with "stage" beside it, since triggers look the same."""
    parts = words.split()
    rest = [word for word in parts if not _STAGE_WORD.fullmatch(word)]
    core = "".join(word for word in rest if word not in _FILLER)
    says_stage = len(rest) < len(parts) and (core or words == "sleep stage")
    if says_stage:
        return _first_match(_NAMED_STAGES, core) or _first_match(_CODED_STAGES, core)
    # "S 1" is a trigger of BrainVision, so "S1" alone is a stage only in a scoring file.
    if re.fullmatch(r"s\d", core):
        return None
    return _first_match(_NAMED_STAGES, core)


def _apnea_type(words: str) -> str | None:
    for kind, pattern in _APNEA_TYPES.items():
        if re.search(pattern, words):
            return kind
    return None


def _event(words: str) -> str | None:
    if _NO_EVENT.search(words):
        return None
    for kind, pattern in ((AROUSAL, _AROUSAL), ("desaturation", _DESATURATION), ("hypopnea", _HYPOPNEA)):
        found = re.search(pattern, words)
        if found:
            before = words[: found.start()]
            if kind == "desaturation" and re.search(r"\d", before):
                return _event(before) or kind  # "Hypopnea 3% desat"
            return kind
    if re.search(_APNEA, words):
        return _apnea_type(words) or "apnea"
    if re.fullmatch(r"a \w{3,}|\w{3,} a", words):  # Noxturnal's "A. Obstructive".
        return _apnea_type(words)
    if re.fullmatch(r"h \w{3,}|\w{3,} h", words) and _apnea_type(words):
        return "hypopnea"
    return _first_match(_SHORT_APNEAS, words)


def stage_of(text: str) -> str | None:
    """One of `STAGES`, or None.

    >>> [stage_of(text) for text in ("Sleep stage 4", "REM sleep|5", "n2", "2")]
    ['N3', 'R', 'N2', None]
    """
    meaning = meaning_of(text)
    if meaning not in STAGES:
        return None
    return meaning


def event_of(text: str) -> str | None:
    """The kind, as `events.csv` names it. An apnea's arousal, a note and an event of ours are none."""
    meaning = meaning_of(text)
    if meaning not in EVENTS:
        return None
    return meaning


def is_arousal(text: str) -> bool:
    return meaning_of(text) == AROUSAL


def marks_stage(text: str) -> bool:
    """Whether it ends the stage before it, as unscored time and an unknown stage also do."""
    meaning = meaning_of(text)
    return meaning in (*STAGES, UNSCORED) or (meaning is None and text.lower().startswith("sleep stage"))
