"""Scoring as XML: the National Sleep Research Resource (NSRR), Compumedics Profusion and Philips Alice."""

import re
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from breathwatch.files.scoring.rules import EPOCH_S, IN_TERMS, ScoringRules
from breathwatch.files.scoring.sheet import Sheet, SheetRow
from breathwatch.files.scoring.terms import STAGE_PREFIX, name_of
from breathwatch.files.scoring.times import ClockTime, UnreadableError, clock_of, seconds_in
from breathwatch.runtime.errors import InputError


def is_xml(text: str) -> bool:
    return text.lstrip().startswith("<")


def read_xml(text: str, path: Path, rules: ScoringRules) -> Sheet | None:
    """None if the text is no XML."""
    if not is_xml(text):
        return None
    root = _parsed(text, path)
    try:
        if root.find(".//scoringdata") is not None:
            sheet = _alice(root, path)
        else:
            sheet = _scored(root, path, rules)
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
    for name in names:
        value = _text(element.find(name)) or element.get(name)
        if value:
            return value
    return ""


def _seconds(text: str) -> float:
    if "," in text and "." not in text:
        return seconds_in(text, mark=",")
    return seconds_in(text, mark=".")


def _time(text: str) -> float | ClockTime:
    return clock_of(text) or _seconds(text)


def _row(element: Element, text: str) -> SheetRow:
    start = _field(element, "start", "starttime", "onset")
    duration = _field(element, "duration")
    stop = _field(element, "stop", "stoptime", "end", "endtime")
    duration_s = _seconds(duration) if duration else None
    if duration_s is not None and duration_s < 0:
        raise UnreadableError(f"{duration!r} as a duration: it must not be negative")
    onset = _time(start)
    end = _time(stop) if stop else None
    return SheetRow(onset, text, duration_s, end)


def _scored(root: Element, path: Path, rules: ScoringRules) -> Sheet:
    sheet = Sheet(path, "XML")
    if root.find(".//eventconcept") is not None:
        sheet.layout = "NSRR XML"
    unsure = 0
    for element in list(root.iter("scoredevent")) or root.iter("event"):
        text = _field(element, "eventconcept", "name", "type", "eventtype")
        if name_of(text).lower() == "unsure" and not rules.maps(text):
            text = "Hypopnea"
            unsure += 1
        if text == "Recording Start Time":
            clock = clock_of(_field(element, "clocktime")[-8:])
            if clock:
                sheet.zero_s = clock.seconds
        sheet.rows.append(_row(element, text))
    if unsure:
        sheet.remarks.append(
            f"{unsure} events called 'Unsure' were read as hypopneas, as in the MESA cohort: "
            f'if they are not, write Unsure = "ignore" {IN_TERMS}.'
        )
    stages = [_text(stage) for stage in root.iter("sleepstage")]
    if stages:
        sheet.layout = "Profusion XML"
        sheet.defines_stage_numbers = True
        epoch_s = _epoch_s(root, rules)
        sheet.rows += [SheetRow(at * epoch_s, STAGE_PREFIX + code, epoch_s) for at, code in enumerate(stages)]
    return sheet


def _epoch_s(root: Element, rules: ScoringRules) -> float:
    length = _text(root.find(".//epochlength"))
    if not length:
        return rules.epoch_s or EPOCH_S
    epoch_s = _seconds(length)
    if epoch_s <= 0:
        raise UnreadableError(f"{length!r} as its EpochLength: it must be above 0")
    return epoch_s


def _alice(root: Element, path: Path) -> Sheet:
    """A scorer's stages are preferred to the machine's."""
    sheet = Sheet(path, "Alice RML", lists_changes=True)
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
