"""Checks that liblsl will take a configuration file as it was meant (liblsl 1.18, api_config.cpp).

A file is refused if liblsl would drop it, misread a value, or miss a setting that bounds the search.
"""

import difflib
import ipaddress
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from breathwatch.runtime.errors import InputError
from breathwatch.stream.lsl.config_lines import SPACE, BadLine, ConfigEntry, read_entries

HOST = re.compile(r"[\w.:%-]+", re.ASCII)

_SCOPES = ("machine", "link", "site", "organization", "global")
_BOUNDING = ("ports.", "multicast.", "lab.")
_COMMENT_MARKS = ";#/\ufeff"
_AFTER_NUMBER = r"(?:[\s;#].*)?"  # liblsl reads the number, and ignores the rest.
_ALIKE = 0.8  # Two slips in a key of ten letters.
_LOWEST_INTEGER = -(2**31)
_HIGHEST_INTEGER = 2**31 - 1

_Check = Callable[[str], str | None]
"""Gives what a value should have been, or None if it is good."""


@dataclass(frozen=True)
class LslSettings:
    known_peers: tuple[str, ...]
    warnings: tuple[str, ...]
    """About lines that may not do what was meant, but leave the search as it is."""
    session_id: str = ""
    """Empty for liblsl's default."""


def _one_of(*words: str) -> _Check:
    def check(value: str) -> str | None:
        if value in words:
            return None
        return f"one of {', '.join(words)}, alone on the line"

    return check


def _whole(*, low: int = _LOWEST_INTEGER, high: int = _HIGHEST_INTEGER) -> _Check:
    def check(value: str) -> str | None:
        found = re.fullmatch(rf"([+-]?[0-9]{{1,18}})(?:\.0*)?{_AFTER_NUMBER}", value)
        if found and low <= int(found[1]) <= high:
            return None
        if low == _LOWEST_INTEGER:
            return "a whole number"
        return f"a whole number from {low} to {high}"

    return check


def _number(value: str) -> str | None:
    if re.fullmatch(rf"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?{_AFTER_NUMBER}", value):
        return None
    return "a number, with a point for decimals"


def _switch(value: str) -> str | None:
    """Anything but 1 or true is read as 0."""
    if value in ("1", "true") or re.fullmatch(rf"(0|false|no|off){_AFTER_NUMBER}", value, re.IGNORECASE):
        return None
    return "1 or 0, alone on the line"


def _items(value: str) -> list[str]:
    items = [each.strip(SPACE) for each in value[1:-1].split(",")]
    return [item for item in items if item]


def _list(value: str) -> str | None:
    """Anything else is read as an empty list, which for Interfaces means every network card."""
    if value[0] + value[-1] == "{}":
        return None
    return "a list in braces, as {a, b}, alone on the line"


def is_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True


def _address(value: str) -> str | None:
    if is_address(value):
        return None
    return "an IP address"


def _ipv6_group(value: str) -> str | None:
    if is_address(f"FF02:{value}"):
        return None
    return "the last 7 groups of an IPv6 address"


def _addresses(value: str) -> str | None:
    wanted = _list(value)
    if not wanted and not all(map(is_address, _items(value))):
        return "IP addresses between commas"
    return wanted


def _is_host_without_port(item: str) -> bool:
    if not HOST.fullmatch(item):
        return False
    return ":" not in item or is_address(item)


def _hosts(value: str) -> str | None:
    wanted = _list(value)
    if not wanted and not all(map(_is_host_without_port, _items(value))):
        return "host names or IP addresses between commas, without ports"
    return wanted


def _session(value: str) -> str | None:
    """liblsl puts it between apostrophes in each query."""
    if "'" in value:
        return "a name without an apostrophe"
    return None


def _anything(value: str) -> None:
    return None


_TUNING_NUMBERS = (
    "ContinuousResolveInterval InletBufferReserveMs InletBufferReserveSamples MaxCachedQueries "
    "MulticastMaxRTT MulticastMinRTT OutletBufferReserveMs OutletBufferReserveSamples "
    "ReceiveSocketBufferSize SendSocketBufferSize SmoothingHalftime SyncSendTimeout TimeProbeCount "
    "TimeProbeInterval TimeProbeMaxRTT TimeUpdateInterval TimeUpdateMinProbes TimerResolution UnicastMaxRTT "
    "UnicastMinRTT UseProtocolVersion WatchdogCheckInterval WatchdogTimeThreshold"
)
_CHECKS: dict[str, _Check] = {
    "ports.MulticastPort": _whole(low=1, high=65535),
    "ports.BasePort": _whole(low=1, high=65535),
    "ports.PortRange": _whole(low=0, high=65535),
    "ports.AllowRandomPorts": _switch,
    "ports.IPv6": _one_of("disable", "allow", "force", "disabled", "allowed", "forced"),
    "multicast.ResolveScope": _one_of(*_SCOPES),
    "multicast.ListenAddress": _address,
    "multicast.IPv6MulticastGroup": _anything,
    **{f"multicast.{scope.title()}Addresses": _list for scope in _SCOPES},
    "multicast.TTLOverride": _whole(),
    "multicast.AddressesOverride": _addresses,
    "multicast.Interfaces": _addresses,
    "lab.KnownPeers": _hosts,
    "lab.SessionID": _session,
    "lab.ResolveOverTCP": _switch,
    "log.level": _whole(low=-3, high=9),
    "log.file": _anything,
    "tuning.ForceDefaultTimestamps": _switch,
    **{f"tuning.{key}": _number for key in _TUNING_NUMBERS.split()},
}


def read_settings(path: Path) -> LslSettings:
    """Raises InputError, with the line and the cause, for a file that liblsl must not be given."""
    try:
        entries = read_entries(path)
        for name, entry in entries.items():
            _require(entry, _CHECKS.get(name, _anything))
        _check_addresses_in_scope(entries)
        warnings = tuple(f"The LSL configuration {path}, {doubt}." for doubt in _doubts(entries))
    except BadLine as error:
        raise InputError(f"The LSL configuration {path} is refused, {error}.") from None
    peers = _items(_value(entries, "lab.KnownPeers", default="{}"))
    session_id = _value(entries, "lab.SessionID", default="")
    if session_id == "default":
        session_id = ""
    return LslSettings(known_peers=tuple(peers), warnings=warnings, session_id=session_id)


def _value(entries: dict[str, ConfigEntry], name: str, *, default: str) -> str:
    if name in entries:
        return entries[name].value
    return default


def _require(entry: ConfigEntry, check: _Check) -> None:
    wanted = check(entry.value)
    if wanted:
        raise BadLine(entry.line, f"{entry.key} is {entry.value[:80]!r}: write {wanted}")


def _check_addresses_in_scope(entries: dict[str, ConfigEntry]) -> None:
    """liblsl parses only those that it will use."""
    if _items(_value(entries, "multicast.AddressesOverride", default="{}")):
        return
    scope = _value(entries, "multicast.ResolveScope", default="site")
    for each in _SCOPES[: _SCOPES.index(scope) + 1]:
        entry = entries.get(f"multicast.{each.title()}Addresses")
        if entry:
            _require(entry, _addresses)
    group = entries.get("multicast.IPv6MulticastGroup")
    if group and scope != "machine":
        _require(group, _ipv6_group)


def _doubts(entries: dict[str, ConfigEntry]) -> Iterator[str]:
    """A key that is like none of ours may be a later liblsl's, so it is not refused."""
    for name, entry in entries.items():
        if name == "lab.SessionID" and re.search(r'[;#"]', entry.value):
            yield f"line {entry.line}: comments and quotes are part of the SessionID, which is {entry.value}"
        if name in _CHECKS or entry.key[0] in _COMMENT_MARKS + "=":
            continue
        section = name.removesuffix(entry.key).removesuffix(".")
        where = f"in [{section}]" if section else "outside a section"
        cause = f"liblsl ignores {entry.key!r} {where}"
        meant = _meant(entry.key)
        if meant:
            meant_section, meant_key = meant.split(".")
            cause += f": write {meant_key} under [{meant_section}]"
            if meant.startswith(_BOUNDING):
                raise BadLine(entry.line, cause)
        yield f"line {entry.line}: {cause}"


def _meant(key: str) -> str | None:
    """The setting whose key this is, nearly or in part."""
    names = {name.partition(".")[2].lower(): name for name in _CHECKS}
    letters = re.sub(r"[^a-z0-9]", "", key.lower().rpartition(".")[2])
    close = difflib.get_close_matches(letters, names, n=1, cutoff=_ALIKE)
    close += [each for each in names if len(letters) > 3 and letters in each]
    if not close:
        return None
    return names[close[0]]
