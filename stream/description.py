"""What a stream says about itself, read from LSL's info XML."""

import math
import re
from dataclasses import dataclass, field
from datetime import time
from typing import Self
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from breathwatch.runtime.errors import InputError
from breathwatch.stream.channels import Channel, Origin

REPLAY_TAG = "breathwatch-replay:"
"""A replay's source_id is this, its name, a colon and the outlet's number. Discovery shows a source_id."""
MONITOR_TAG = "breathwatch-monitor:"
"""Starts the source_id of whatever a monitor publishes, so that no monitor takes it for a device."""

# Each limit is well above what sleep labs bring, and keeps a false header from causing a large allocation.
MAX_XML_LENGTH = 4_000_000
MAX_CHANNELS = 4096
MAX_RATE_HZ = 200_000.0
MIN_RATE_HZ = 0.001

SLOW_RATE_HZ = 3.75
"""Above a pulse of 220 a minute, and below the rate of any waveform."""

_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]|&#0*(?:[12]?\d|3[01]);")
_MARKER_TYPE = re.compile("marker|event|trigger|annotation", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class ReplayStamps:
    """A replay's promise that each stamp is `zero_stamp` plus the sample's exact time in the recording."""

    zero_stamp: float
    start_s: float
    """Where in the recording the replay began."""


@dataclass(frozen=True, kw_only=True)
class StreamDescription:
    """A stream's header. Discovery gives only the first fields; the rest come with an inlet."""

    name: str
    type: str
    source_id: str
    hostname: str
    uid: str
    """New each time the sender starts."""
    nominal_rate_hz: float
    """Zero when the sender declares none."""
    format: str
    channels: tuple[Channel, ...]
    """As many as the stream carries, at the nominal rate. One that is not described is named by number."""
    positions: tuple[int, ...]
    """Each channel's place in the recording that is replayed; zeros for a device."""
    origin: Origin
    start_time: time | None
    replay_stamps: ReplayStamps | None
    """None unless the sender is a replay whose stamps are exact."""
    backlog_s: float
    """Signal that the sender may push faster than it is read."""
    xml: str = field(repr=False)

    @classmethod
    def from_xml(cls, xml: str) -> Self:
        info = _parse(xml)
        name = _text(info, "name")
        count = _number(info, "channel_count") or 0
        rate_hz = _number(info, "desc/breathwatch/rate_hz") or _number(info, "nominal_srate") or 0.0
        if not 1 <= count <= MAX_CHANNELS or rate_hz > MAX_RATE_HZ:
            raise InputError(
                f"The stream {name!r} declares {count:g} channels at {rate_hz:g} Hz: "
                f"send 1 to {MAX_CHANNELS} channels at up to {MAX_RATE_HZ:g} Hz."
            )
        if rate_hz < MIN_RATE_HZ:
            rate_hz = 0.0
        entries = _channel_entries(info, int(count))
        value_format = _text(info, "channel_format")
        replay_stamps = None
        if rate_hz or value_format == "string":
            replay_stamps = _replay_stamps(info)
        return cls(
            name=name,
            type=_text(info, "type"),
            source_id=_text(info, "source_id"),
            hostname=_text(info, "hostname"),
            uid=_text(info, "uid"),
            nominal_rate_hz=rate_hz,
            format=value_format,
            channels=tuple(
                _channel(entry, at, len(entries), name, rate_hz) for at, entry in enumerate(entries)
            ),
            positions=tuple(int(_number(entry, "recording_index") or 0) for entry in entries),
            origin=_origin(info),
            start_time=_start_time(info),
            replay_stamps=replay_stamps,
            backlog_s=_number(info, "desc/breathwatch/backlog_s") or 0.0,
            xml=xml,
        )

    @property
    def replay_name(self) -> str:
        """The replay that this outlet belongs to; empty for any other sender."""
        if not self.source_id.startswith(REPLAY_TAG):
            return ""
        return self.source_id.removeprefix(REPLAY_TAG).rpartition(":")[0]

    @property
    def device(self) -> tuple[str, str]:
        """Equal for the streams of one device: all that a host sends, each replay on it apart."""
        return self.hostname, self.replay_name

    @property
    def from_monitor(self) -> bool:
        return self.source_id.startswith(MONITOR_TAG)

    @property
    def may_be_slow(self) -> bool:
        """Whether it could be a device that sends once a pulse or on change, whatever rate it declares."""
        return self.nominal_rate_hz < SLOW_RATE_HZ and not self.replay_stamps and not self.carries_markers

    @property
    def carries_markers(self) -> bool:
        return self.format == "string" or (not self.nominal_rate_hz and bool(_MARKER_TYPE.search(self.type)))


def _parse(xml: str) -> Element:
    if len(xml) <= MAX_XML_LENGTH and "<!DOCTYPE" not in xml:
        legal = _CONTROL_CHARACTER.sub(" ", xml).strip()
        # Senders write what they like under <desc>; the stream is usable without it.
        for text in (legal, legal.partition("<desc>")[0] + "</info>"):
            try:
                return ElementTree.fromstring(text)
            except (ElementTree.ParseError, ValueError):
                continue
    raise InputError(
        f"A stream's description of {len(xml):,} characters is not plain XML of at most "
        f"{MAX_XML_LENGTH:,}: mend its sender."
    )


def _text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def _number(element: Element, path: str) -> float | None:
    try:
        number = float(_text(element, path))
    except ValueError:
        return None
    if not math.isfinite(number):
        return None
    return number


def _channel_entries(info: Element, count: int) -> list[Element]:
    """One for each channel that the stream carries, however many it describes."""
    described = info.findall("desc/channels/channel")[:count]
    return described + [Element("channel")] * (count - len(described))


def _channel(entry: Element, index: int, count: int, stream: str, rate_hz: float) -> Channel:
    own_label = _text(entry, "label") or _text(entry, "name")
    made_label = f"{stream} {index}" if count > 1 else stream
    return Channel(
        label=own_label or made_label,
        has_own_label=bool(own_label),
        rate_hz=rate_hz,
        unit=_text(entry, "unit"),
        transducer=_text(entry, "transducer") or _text(entry, "type"),
        limits=_limits(entry),
        stream=stream,
    )


def _limits(entry: Element) -> tuple[float, float] | None:
    low = _number(entry, "physical_min")
    high = _number(entry, "physical_max")
    if low is None or high is None:
        return None
    return low, high


def _origin(info: Element) -> Origin:
    try:
        return Origin(_text(info, "desc/breathwatch/origin"))
    except ValueError:
        return Origin.DEVICE


def _start_time(info: Element) -> time | None:
    try:
        return time.fromisoformat(_text(info, "desc/breathwatch/start_time"))
    except ValueError:
        return None


def _replay_stamps(info: Element) -> ReplayStamps | None:
    zero_stamp = _number(info, "desc/breathwatch/zero_stamp")
    if zero_stamp is None:
        return None
    return ReplayStamps(zero_stamp=zero_stamp, start_s=_number(info, "desc/breathwatch/start_s") or 0.0)
