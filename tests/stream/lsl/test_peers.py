"""Known peers whose names get an address late, or another one."""

import pytest

from breathwatch.stream.lsl import liblsl, resolver
from support.own_namespace import isolated_python
from support.waiting import wait_until

ONLY_THE_PEER = """[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {}
Interfaces = {127.0.0.1}
[lab]
KnownPeers = {amp.invalid}
[log]
level = -3
"""
BESIDE_A_SENDER = """
import runpy
from breathwatch.stream.lsl import liblsl
outlet = liblsl.load().StreamOutlet(liblsl.load().StreamInfo("Amp", "EEG", 1, 100, "float32", "amp"))
runpy.run_module("breathwatch", run_name="__main__")
"""


def test_a_peer_is_said_to_be_unknown_and_found_once_it_has_an_address(start, tmp_path, monkeypatch):
    monkeypatch.setattr("support.commands.COMMAND", isolated_python(BESIDE_A_SENDER, tmp_path))
    (tmp_path / "lsl.cfg").write_text(ONLY_THE_PEER)
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "lsl.cfg"))
    monitor = start("monitor", "--peer", "amp.invalid")
    listing = start("streams", "--peer", "amp.invalid")
    listing.says("No address is found for the peer amp.invalid")
    listing.says("no LSL stream is in sight")
    monitor.says("no LSL stream is in sight. No address is found for the peer amp.invalid.*tried again")
    with (tmp_path / "hosts").open("a") as hosts:
        hosts.write("127.0.0.7 amp.invalid\n")
    assert "No address" not in monitor.says("Receiving Amp.*\n")[0]


@pytest.fixture
def names(monkeypatch):
    """A table in place of the name server. Each stand-in for liblsl's resolver sees what it held then."""
    table = {}

    class Seeing:
        def __init__(self):
            self.results = dict(table).values

    monkeypatch.setattr(resolver.Resolver, "_new", lambda _: Seeing())
    monkeypatch.setattr(resolver, "_addresses_of", lambda name: {table.get(name)} - {None})
    monkeypatch.setattr(liblsl, "peer_names", lambda: ["a", "b"])
    monkeypatch.setattr(resolver, "RETRY_S", 0.01)
    monkeypatch.setattr(resolver, "RECHECK_S", 0.01)
    return table


def test_a_new_address_is_followed_and_a_name_that_lapses_keeps_its_old_one(names):
    search = resolver.Resolver(forget_after_s=0.05)
    try:
        assert search.unknown_peers(30) == ["a", "b"]
        names["a"] = "127.0.0.2"
        wait_until(lambda: search.results() == ["127.0.0.2"])
        del names["a"]
        names["b"] = "127.0.0.3"
        wait_until(lambda: "127.0.0.3" in search.results())
        names["b"] = "127.0.0.4"
        wait_until(lambda: sorted(search.results()) == ["127.0.0.2", "127.0.0.4"])
        assert search.unknown_peers() == ["a"]
    finally:
        search.close()
