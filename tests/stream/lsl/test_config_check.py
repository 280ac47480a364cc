"""Users' configuration files. liblsl sees a malformed one only in a network namespace of its own."""

import os
import re
import subprocess

import pytest

from breathwatch.runtime.errors import InputError
from breathwatch.stream.lsl.config_check import read_settings
from breathwatch.stream.lsl.liblsl import search_advice
from support.commands import one_line_error, run
from support.manual import blocks
from support.own_namespace import isolated_python

DROPPED = [
    ("[lab]\nKnownPeers\n", 2, "has no ="),
    ("[lab]\nKnownPeers = {a,\n b}\n", 3, "has no ="),
    ("# ours\n", 1, "first character is ;"),
    ("[lab]\n ; ours\n", 2, "first character is ;"),
    (" [lab]\n", 1, "indented"),
    ("[lab\n", 1, "closing bracket"),
    ("[lab]\nSessionID =\r\n", 2, "no value"),
    ("[lab]\n = a\n", 2, "no key"),
    ("[lab]\nSessionID = a\n[ports]\n[lab]\nSessionID = a\n", 5, "already set in line 2"),
    ("# a = 1\n# a = 2\n", 2, "already set"),
    ("\ufeff[lab]\n", 1, "byte order mark"),
    ("[lab]\n".encode("utf-16"), 1, "UTF-16"),
    ("[multicast]\nResolveScope = Machine\n", 2, "one of machine"),
    ("[multicast]\nResolveScope = machine ; ours\n", 2, "alone on the line"),
    ("[ports]\nIPv6 = off\n", 2, "one of disable"),
    ("[multicast]\nInterfaces = {eth0}\n", 2, "IP addresses"),
    ("[multicast]\nSiteAddresses = {239.255.172}\n", 2, "IP addresses"),
    ("[multicast]\nAddressesOverride = {localhost}\n", 2, "IP addresses"),
    ("[multicast]\nIPv6MulticastGroup = 1\n", 2, "IPv6 address"),
    ("[log]\nlevel = -4\n", 2, "from -3 to 9"),
]
MISREAD = [
    ("[multicast]\rResolveScope = machine\r", 1, "bare CR"),
    ("[multicast] ResolveScope = machine\n", 1, "a line of its own"),
    ("[Multicast]\nResolveScope = machine\n", 2, "write ResolveScope under [multicast]"),
    ("[multicast]\nResolveScop = machine\n", 2, "write ResolveScope under"),
    ("[multicast]\nscope = machine\n", 2, "write ResolveScope under"),
    ("[multicast]\nResolveScope\xa0= machine\n", 2, "write ResolveScope under"),
    ("ResolveScope = machine\n", 1, "outside a section"),
    ("[ports]\nSessionID = a\n", 2, "under [lab]"),
    ("[multicast]\nInterfaces = 127.0.0.1\n", 2, "in braces"),
    ("[lab]\nKnownPeers = {a} ; ours\n", 2, "in braces"),
    ("[lab]\nKnownPeers = {a b}\n", 2, "between commas"),
    ("[lab]\nKnownPeers = {a:16572}\n", 2, "without ports"),
    ("[lab]\nSessionID = Ann's\n", 2, "apostrophe"),
    ("[ports]\nPortRange = 5l2\n", 2, "whole number"),
    ("[ports]\nAllowRandomPorts = yes\n", 2, "1 or 0"),
    ("[tuning]\nUnicastMinRTT = 0,75\n", 2, "with a point"),
]
SOUND = [
    "",
    "; ours\r\n \t\r\n[multicast] ; where\r\n\tResolveScope=machine \r\n",
    "; caf\xe9\n[ports]\nPortRange = 512 ; many\nAllowRandomPorts = true".encode("latin-1"),
    "[multicast]\n# ResolveScope = site\n ; Interfaces = {a}\n=====\n",
    "multicast.ResolveScope = link\n",
    "[multicast]\nResolveScope = machine\nSiteAddresses = {unused}\nAddressesOverride = {}\n",
    "[multicast]\nInterfaces = {127.0.0.1, ::1,}\n[lab]\nKnownPeers = {a-1.invalid, ::1}\n",
    *blocks("lsl-troubleshooting.md", "ini"),
]


def written(folder, content):
    path = folder / "lsl.cfg"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize(("content", "line", "cause"), DROPPED + MISREAD)
def test_a_faulty_file_is_refused_with_its_line_and_cause(content, line, cause, tmp_path):
    with pytest.raises(InputError, match=rf"lsl\.cfg is refused, line {line}: .*{re.escape(cause)}"):
        read_settings(written(tmp_path, content))


@pytest.mark.parametrize("content", SOUND)
def test_a_sound_file_is_accepted(content, tmp_path):
    assert not read_settings(written(tmp_path, content)).warnings


@pytest.mark.parametrize("content", ["[lab]\nNovelty = 1", "[log]\nLevel = 1", "[lab]\nSessionID = a ; b"])
def test_a_doubtful_line_that_does_not_widen_the_search_gives_a_warning(content, tmp_path):
    (warning,) = read_settings(written(tmp_path, content)).warnings
    assert "lsl.cfg, line 2" in warning


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="it is a folder"):
        read_settings(tmp_path)


def test_the_installed_liblsl_drops_just_the_files_that_we_say_it_does(tmp_path):
    script = """
import os, pylsl, sys
for path in sys.argv[1:]:
    print("FILE", file=sys.stderr, flush=True)
    if not os.fork():  # liblsl reads its configuration once in a process.
        os.environ["LSLAPICFG"] = path
        pylsl.protocol_version()
        os._exit(0)
    os.wait()
"""
    contents = [each[0] for each in DROPPED + MISREAD] + SOUND
    paths = [written(tmp_path, each).rename(tmp_path / f"{at}.cfg") for at, each in enumerate(contents)]
    result = subprocess.run([*isolated_python(script, tmp_path), *paths], capture_output=True, timeout=120)
    dropped = [b"rolling back to defaults" in log for log in result.stderr.split(b"FILE\n")[1:]]
    assert dropped == [at < len(DROPPED) for at in range(len(contents))]


@pytest.mark.parametrize(
    "command", ["streams", "demo --port 0", "monitor --no-record --port 0", "replay a.edf"]
)
def test_every_command_refuses_before_it_loads_liblsl(command, tmp_path):
    (tmp_path / "pylsl.py").write_text("raise SystemExit('liblsl would have been loaded')")
    if "a.edf" in command:
        run("simulate", "a.edf", "--hours", 0.01, cwd=tmp_path)
    faulty = {"LSLAPICFG": str(written(tmp_path, "# ours\n")), "PYTHONPATH": str(tmp_path)}
    result = run(*command.split(), cwd=tmp_path, env=os.environ | faulty)
    assert "lsl.cfg is refused, line 1" in one_line_error(result)


@pytest.mark.parametrize(("session", "said"), [("lab-3", "SessionID = lab-3"), ("default", "KnownPeers")])
def test_the_advice_on_finding_nothing_names_the_file_in_use(tmp_path, monkeypatch, session, said):
    path = tmp_path / "lsl.cfg"
    path.write_text(f"[lab]\nSessionID = {session}\n")
    monkeypatch.setenv("LSLAPICFG", str(path))
    advice = search_advice()
    assert str(path) in advice and said in advice and "--peer" not in advice
