"""Loads pylsl on first use, and configures liblsl unless the user has done so."""

import logging
import os
import threading
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from breathwatch.runtime.errors import InputError
from breathwatch.stream.lsl.config_check import HOST, LslSettings, is_address, read_settings

log = logging.getLogger(__name__)

PORT_RANGE = 512
"""liblsl's default finds only 32 outlets on one machine; a ward of 50 beds has about 200."""

_SYSTEM_FILE = Path("/etc/lsl_api/lsl_api.cfg")


@dataclass
class _Setup:
    on_this_machine: bool = False
    peers: list[str] = field(default_factory=list)
    from_file: LslSettings | None = None
    """The user's settings, as they were when liblsl was loaded."""
    pylsl: Any = None


_setup = _Setup()
_lock = threading.Lock()


def user_configuration() -> Path | None:
    """The file that the user gave liblsl, looked for in liblsl's own order."""
    named = os.environ.get("LSLAPICFG")
    if named:
        return Path(named)
    drive_and_path = os.environ.get("HOMEDRIVE", "") + os.environ.get("HOMEPATH", "")
    home = os.environ.get("HOME", os.environ.get("USERPROFILE", drive_and_path or "~"))
    places = (Path("lsl_api.cfg"), Path(f"{home}/lsl_api/lsl_api.cfg"), _SYSTEM_FILE)
    # One that is there but cannot be read counts, so that it is refused and not passed over.
    for place in places:
        if os.path.lexists(place):
            return place
    return None


def keep_on_this_machine() -> bool:
    """Look for streams on 127.0.0.1 only. False if the user's own configuration decides instead."""
    path = user_configuration()
    if path:
        read_settings(path)
        return False
    if not _setup.on_this_machine:
        _require_unloaded()
        _setup.on_this_machine = True
    return True


def add_known_peers(peers: Iterable[str]) -> None:
    """Also ask these hosts for streams directly, for networks that block discovery."""
    new = [peer for peer in dict.fromkeys(peers) if peer not in _setup.peers]
    for peer in new:
        if not HOST.fullmatch(peer):
            raise InputError(f"The known peer {peer!r} is not a host: give a host name or an IP address.")
    path = user_configuration()
    if path:
        listed = {peer.lower() for peer in read_settings(path).known_peers}
        missing = [peer for peer in new if peer.lower() not in listed]
        if missing:
            raise InputError(f"LSL is set up by {path}: add {', '.join(missing)} to KnownPeers in that file.")
    elif new:
        _require_unloaded()
        _setup.peers += new


def search_advice() -> str:
    """What to do when no stream is found, given who set the search up."""
    start = "start the device's LSL connector on this network and let it through the firewall"
    path = user_configuration()
    if not path:
        return f"{start}, or name its machine with --peer HOST"
    session_id = read_settings(path).session_id
    if session_id:
        return (
            f"LSL is set up by {path}, so only senders with SessionID = {session_id} are seen. "
            f"Set the same on both machines, or on neither; then {start}"
        )
    return f"{start}. LSL is set up by {path}: check its ResolveScope, or add the sender to its KnownPeers"


def peer_names() -> list[str]:
    """The known peers of the loaded liblsl that it must look up, since they are no addresses."""
    peers: Iterable[str] = _setup.peers
    if _setup.from_file:
        peers = _setup.from_file.known_peers
    elif _setup.on_this_machine:
        peers = ()
    return [peer for peer in peers if not is_address(peer)]


def configuration_text() -> str | None:
    """What liblsl will be given, or None when it reads the user's file."""
    if user_configuration():
        return None
    lines = ["[log]", "level = -3", "[ports]", f"PortRange = {PORT_RANGE}"]
    peers = _setup.peers
    if _setup.on_this_machine:
        lines += ["IPv6 = disable", "[multicast]", "ResolveScope = machine", "Interfaces = {127.0.0.1}"]
        peers = ["127.0.0.1"]
    if peers:
        lines += ["[lab]", f"KnownPeers = {{{', '.join(peers)}}}"]
    return "\n".join(lines) + "\n"


def load() -> Any:
    """The pylsl module, configured."""
    with _lock:
        if _setup.pylsl is None:
            path = user_configuration()
            if path:
                _setup.from_file = read_settings(path)
                for warning in _setup.from_file.warnings:
                    log.warning("%s", warning)
            _setup.pylsl = _import_pylsl(configuration_text())
        return _setup.pylsl


def _import_pylsl(configuration: str | None) -> Any:
    try:
        import pylsl

        if configuration is not None:
            pylsl.set_config_content(configuration)
    except (ImportError, RuntimeError, OSError, AttributeError) as error:
        raise InputError(
            "Live streams need liblsl 1.17.7 or later, which could not be loaded: run `conda install -c "
            "conda-forge liblsl`, or get it from github.com/sccn/liblsl/releases and set PYLSL_LIB to it."
        ) from error
    return pylsl


def _require_unloaded() -> None:
    if _setup.pylsl is not None:
        raise RuntimeError("liblsl reads its configuration once: set it before the first stream is used")
