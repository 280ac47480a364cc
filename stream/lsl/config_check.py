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
from breathwatch.stream.lsl.config_lines import SPACE, BadLine, Entry, read_entries

HOST = re.compile(r"[\w.:%-]+", re.ASCII)

_SCOPES = ("machine", "link", "site", "organization", "global")
_BOUNDING = ("ports.", "multicast.", "lab.")
_COMMENT_MARKS = ";#/\ufeff"
_AFTER_NUMBER = r"(?:[\s;#].*)?"  # liblsl reads the number, and ignores the rest.
_ALIKE = 0.8  # Two slips in a key of ten letters.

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
    return lambda value: None if value in words else f"one of {', '.join(words)}, alone on the line"


def _whole(low: int = -(2**31), high: int = 2**31 - 1) -> _Check:
    def check(value: str) -> str | None:
        found = re.fullmatch(rf"([+-]?[0-9]{{1,18}})(?:\.0*)?{_AFTER_NUMBER}", value)
        if found and low <= int(found[1]) <= high:
            return None
        return "a whole number" + f" from {low} to {high}" * (low > -(2**31))

    return check


def _number(value: str) -> str | None:
    good = re.fullmatch(rf"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?{_AFTER_NUMBER}", value)
    if good:
        return None
    return "a number, with a point for decimals"


def _switch(value: str) -> str | None:
    """Anything but 1 or true is read as 0."""
    good = value in ("1", "true") or re.fullmatch(rf"(0|false|no|off){_AFTER_NUMBER}", value, re.IGNORECASE)
    if good:
        return None
    return "1 or 0, alone on the line"


def _items(value: str) -> list[str]:
    return [item for each in value[1:-1].split(",") if (item := each.strip(SPACE))]


def _list(value: str) -> str | None:
    """Anything else is read as an empty list, which for Interfaces means every network card."""
    if value[0] + value[-1] == "{}":
        return None
    return "a list in braces, as {a, b}, alone on the line"


def _address(value: str) -> str | None:
    try:
        ipaddress.ip_address(value)
    except ValueError:
        return "an IP address"
    return None


def _addresses(value: str) -> str | None:
    return _list(value) or ("IP addresses between commas" if any(map(_address, _items(value))) else None)


def _hosts(value: str) -> str | None:
    good = all(HOST.fullmatch(each) and not (":" in each and _address(each)) for each in _items(value))
    return _list(value) or (None if good else "host names or IP addresses between commas, without ports")


def _session(value: str) -> str | None:
    """liblsl puts it between apostrophes in each query."""
    if "'" not in value:
        return None
    return "a name without an apostrophe"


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
    "ports.MulticastPort": _whole(1, 65535),
    "ports.BasePort": _whole(1, 65535),
    "ports.PortRange": _whole(0, 65535),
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
    "log.level": _whole(-3, 9),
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
    peers = entries.get("lab.KnownPeers")
    session = entries.get("lab.SessionID")
    session_id = session.value if session and session.value != "default" else ""
    return LslSettings(tuple(_items(peers.value)) if peers else (), warnings, session_id)


def _require(entry: Entry, check: _Check) -> None:
    wanted = check(entry.value)
    if wanted:
        raise BadLine(entry.line, f"{entry.key} is {entry.value[:80]!r}: write {wanted}")


def _check_addresses_in_scope(entries: dict[str, Entry]) -> None:
    """liblsl parses only those that it will use."""
    override = entries.get("multicast.AddressesOverride")
    if override and _items(override.value):
        return
    scope = entries["multicast.ResolveScope"].value if "multicast.ResolveScope" in entries else "site"
    for each in _SCOPES[: _SCOPES.index(scope) + 1]:
        entry = entries.get(f"multicast.{each.title()}Addresses")
        if entry:
            _require(entry, _addresses)
    if scope != "machine" and (entry := entries.get("multicast.IPv6MulticastGroup")):
        _require(entry, lambda value: _address(f"FF02:{value}") and "the last 7 groups of an IPv6 address")


def _doubts(entries: dict[str, Entry]) -> Iterator[str]:
    """A key that is like none of ours may be a later liblsl's, so it is not refused."""
    for name, entry in entries.items():
        if name == "lab.SessionID" and re.search(r'[;#"]', entry.value):
            yield f"line {entry.line}: comments and quotes are part of the SessionID, which is {entry.value}"
        if name in _CHECKS or entry.key[0] in _COMMENT_MARKS + "=":
            continue
        section = name.removesuffix(entry.key).removesuffix(".")
        cause = f"liblsl ignores {entry.key!r} " + (f"in [{section}]" if section else "outside a section")
        meant = _meant(entry.key)
        if meant:
            cause += ": write {1} under [{0}]".format(*meant.split("."))
            if meant.startswith(_BOUNDING):
                raise BadLine(entry.line, cause)
        yield f"line {entry.line}: {cause}"


def _meant(key: str) -> str | None:
    """The setting whose key this is, nearly or in part."""
    names = {name.partition(".")[2].lower(): name for name in _CHECKS}
    letters = re.sub(r"[^a-z0-9]", "", key.lower().rpartition(".")[2])
    close = difflib.get_close_matches(letters, names, 1, _ALIKE)
    close += [each for each in names if len(letters) > 3 and letters in each]
    if not close:
        return None
    return names[close[0]]
