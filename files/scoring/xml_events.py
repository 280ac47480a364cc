"""Scoring as XML: the National Sleep Research Resource (NSRR), Compumedics Profusion and Philips Alice."""

import re
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from breathwatch.files.scoring.rules import EPOCH_S, IN_TERMS, ScoringRules
from breathwatch.files.scoring.sheet import Row, Sheet
from breathwatch.files.scoring.terms import STAGE_PREFIX, name_of
from breathwatch.files.scoring.times import UnreadableError, clock_of, seconds_in
from breathwatch.runtime.errors import InputError

PROFUSION = "Profusion XML"


def read_xml(text: str, path: Path, rules: ScoringRules) -> Sheet:
    root = _parsed(text, path)
    try:
        sheet = _alice(root, path) if root.find(".//scoringdata") is not None else _scored(root, path, rules)
    except UnreadableError as error:
        raise InputError(f"{path} has {error}") from None
    if not sheet.rows:
        raise InputError(
            f"{path} has no ScoredEvent, SleepStage, Event or Stage: "
            "export the scoring as NSRR or Profusion XML, as Alice RML or as a table"
        )
    return sheet


def _parsed(text: str, path: Path) -> Element:
    """With lower-case names and no namespaces. The parser fetches nothing, and is given no entity."""
    if "<!ENTITY" in text:
        raise InputError(
            f"{path} defines XML entities, which can expand without limit: export it without them"
        )
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*\?>", "", text))
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{path} is not well-formed XML ({error}): export it again") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].lower()
        element.attrib = {name.lower(): value for name, value in element.attrib.items()}
    return root


def _text(element: Element | None) -> str:
    if element is None:
        return ""
    return " ".join("".join(element.itertext()).split())


def _field(element: Element, *names: str) -> str:
    """The first of these that is there, as a child or as an attribute."""
    return next(filter(None, (_text(element.find(name)) or element.get(name) for name in names)), "")


def _seconds(text: str) -> float:
    return seconds_in(text, mark="," if "," in text and "." not in text else ".")


def _row(element: Element, text: str) -> Row:
    start = _field(element, "start", "starttime", "onset")
    duration = _field(element, "duration")
    stop = _field(element, "stop", "stoptime", "end", "endtime")
    if duration and _seconds(duration) < 0:
        raise UnreadableError(f"{duration!r} as a duration: it must not be negative")
    return Row(
        clock_of(start) or _seconds(start),
        text,
        _seconds(duration) if duration else None,
        (clock_of(stop) or _seconds(stop)) if stop else None,
    )


def _scored(root: Element, path: Path, rules: ScoringRules) -> Sheet:
    sheet = Sheet(path, "NSRR XML" if root.find(".//eventconcept") is not None else "XML")
    unsure = 0
    for element in list(root.iter("scoredevent")) or root.iter("event"):
        text = _field(element, "eventconcept", "name", "type", "eventtype")
        if name_of(text).lower() == "unsure" and not rules.maps(text):
            text = "Hypopnea"
            unsure = unsure + 1
        if text == "Recording Start Time" and (clock := clock_of(_field(element, "clocktime")[-8:])):
            sheet.zero_s = clock.seconds
        sheet.rows.append(_row(element, text))
    if unsure:
        sheet.remarks.append(
            f"{unsure} events called 'Unsure' were read as hypopneas, as in the MESA cohort: "
            f'if they are not, write Unsure = "ignore" {IN_TERMS}.'
        )
    stages = [_text(stage) for stage in root.iter("sleepstage")]
    if stages:
        length = _text(root.find(".//epochlength"))
        sheet.layout = PROFUSION
        epoch_s = _seconds(length) if length else rules.epoch_s or EPOCH_S
        if epoch_s <= 0:
            raise UnreadableError(f"{length!r} as its EpochLength: it must be above 0")
        sheet.rows += [Row(at * epoch_s, STAGE_PREFIX + code, epoch_s) for at, code in enumerate(stages)]
    return sheet


def _alice(root: Element, path: Path) -> Sheet:
    """Only changes of stage are listed. A scorer's stages are preferred to the machine's."""
    sheet = Sheet(path, "Alice RML")
    start = clock_of(_text(root.find(".//recordingstart")))
    if start:
        sheet.zero_s = start.seconds
    sheet.rows = [_row(event, _field(event, "type")) for event in root.findall(".//scoringdata//event")]
    for source in ("userstaging", "machinestaging"):
        for staging in root.findall(f".//{source}/*"):
            rows = [_row(stage, STAGE_PREFIX + _field(stage, "type")) for stage in staging.iter("stage")]
            if any(row.text != STAGE_PREFIX + "NotScored" for row in rows):
                sheet.rows += rows
                if source == "machinestaging":
                    sheet.remarks.append("It has no scorer's stages, so the machine's were read.")
                return sheet
    return sheet
