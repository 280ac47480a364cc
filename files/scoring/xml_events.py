"""Scoring in the XML of the National Sleep Research Resource (NSRR) and of Compumedics Profusion."""

import re
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from breathwatch.files.limits import MAX_DURATION_S
from breathwatch.stream.errors import InputError
from breathwatch.stream.recording import Annotation


def read_xml(text: str, path: Path) -> list[Annotation]:
    if "<!ENTITY" in text:
        raise InputError(
            f"{path} defines XML entities, which can expand without limit: export it without them"
        )
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*\?>", "", text))
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is not well-formed XML ({error}): export it again") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].lower()
    annotations = [_event(element, path) for element in root.iter("scoredevent")]
    if stages := list(root.iter("sleepstage")):
        epoch_s = _seconds(root, ".//epochlength", path, default=30.0)
        codes = (_text(stage) for stage in stages)
        annotations += [
            Annotation(at * epoch_s, epoch_s, f"Sleep stage {code}") for at, code in enumerate(codes)
        ]
    if not annotations:
        raise InputError(
            f"{path} has no ScoredEvent or SleepStage: export the scoring as NSRR or Profusion XML"
        )
    return annotations


def _text(element: Element | None) -> str:
    return "" if element is None else " ".join("".join(element.itertext()).split())


def _event(element: Element, path: Path) -> Annotation:
    name = _text(element.find("eventconcept")) or _text(element.find("name"))
    return Annotation(
        _seconds(element, "start", path), _seconds(element, "duration", path, default=0.0), name
    )


def _seconds(parent: Element, tag: str, path: Path, default: float | None = None) -> float:
    if (element := parent.find(tag)) is None and default is not None:
        return default
    text = _text(element)
    if re.fullmatch(r"-?\d+([.,]\d*)?([eE][+-]?\d+)?", text):
        seconds = float(text.replace(",", "."))
        if abs(seconds) <= MAX_DURATION_S and (seconds >= 0 or tag == "start"):
            return seconds
    raise InputError(f"{path} has {text!r} as a {tag.lstrip('./')}: it must be a number of seconds")
