"""The configuration that liblsl would be given. These tests never load it."""

import configparser
import sys

import pytest

from breathwatch.runtime.errors import InputError
from breathwatch.stream.lsl import liblsl


@pytest.fixture(autouse=True)
def unconfigured(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    monkeypatch.setattr(liblsl, "_setup", liblsl._Setup())
    monkeypatch.setattr(liblsl, "_SYSTEM_FILE", tmp_path / "etc" / "lsl_api.cfg")
    monkeypatch.delenv("LSLAPICFG")
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)


def settings():
    parser = configparser.ConfigParser()
    parser.read_string(liblsl.configuration_text())
    return {key: value for section in parser.values() for key, value in section.items()}


def test_our_configuration_only_quiets_the_log_and_makes_room_for_outlets():
    assert settings() == {"level": "-3", "portrange": "512"}


def test_known_peers_are_listed_unless_all_stays_on_this_machine():
    liblsl.add_known_peers(["amp.example", "192.0.2.1", "amp.example"])
    assert settings()["knownpeers"] == "{amp.example, 192.0.2.1}"
    assert liblsl.keep_on_this_machine()
    assert settings()["resolvescope"] == "machine"
    assert settings()["knownpeers"] == settings()["interfaces"] == "{127.0.0.1}"


def test_a_peer_cannot_add_settings():
    with pytest.raises(InputError, match="not a host"):
        liblsl.add_known_peers(["a}\n[multicast]"])


@pytest.mark.parametrize("place", ["named.cfg", "lsl_api.cfg", "home/lsl_api/lsl_api.cfg", "etc/lsl_api.cfg"])
def test_the_users_configuration_is_never_overridden(place, tmp_path, monkeypatch):
    path = tmp_path / place
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("[lab]\nKnownPeers = {127.0.0.1}\n")
    if place == "named.cfg":
        monkeypatch.setenv("LSLAPICFG", str(path))
    assert not liblsl.keep_on_this_machine()
    liblsl.add_known_peers(["127.0.0.1"])
    with pytest.raises(InputError, match=r"add amp\.example to KnownPeers"):
        liblsl.add_known_peers(["amp.example"])
    assert liblsl.configuration_text() is None


def test_a_missing_configuration_is_refused_since_liblsl_would_search_the_network(monkeypatch):
    monkeypatch.setenv("LSLAPICFG", "missing.cfg")
    with pytest.raises(InputError, match=r"missing\.cfg cannot be read"):
        liblsl.load()


def test_without_liblsl_the_message_says_how_to_get_it():
    with pytest.raises(InputError, match="conda install"):
        liblsl.load()


def test_a_configuration_that_liblsl_would_pass_over_is_refused(tmp_path):
    (tmp_path / "lsl_api.cfg").symlink_to(tmp_path / "unplugged")
    with pytest.raises(InputError, match=r"lsl_api\.cfg cannot be read.*or remove it"):
        liblsl.load()


def test_only_the_peers_that_are_names_are_looked_up():
    liblsl.add_known_peers(["amp.example", "192.0.2.1", "::1"])
    assert liblsl.peer_names() == ["amp.example"]
    assert liblsl.keep_on_this_machine() and liblsl.peer_names() == []
