"""Which public addresses are taken, and which requests they let in."""

import re
from functools import partial

import pytest
from tornado.httputil import HTTPHeaders, HTTPServerRequest, RequestStartLine

from breathwatch.dashboard.server.access import Access, turned_away
from breathwatch.dashboard.server.public_url import PublicUrl
from breathwatch.dashboard.templates import ASSETS
from breathwatch.live.listening import Serving
from breathwatch.runtime.errors import InputError


def access(url="https://lab.example/bed3/", loopback=True):
    return Access(loopback=loopback, port=5006, secret=None, public=PublicUrl.parse(url))


def request(host="lab.example", origin=None, path="/"):
    headers = HTTPHeaders({"Host": host} | ({"Origin": origin} if origin else {}))
    return HTTPServerRequest(start_line=RequestStartLine("GET", path, "HTTP/1.1"), headers=headers)


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("http://Lab.example:80", "http://lab.example/"),
        ("https://lab.example:8443/a/B", "https://lab.example:8443/a/B/"),
        ("https://[0:0::1]:80/", "https://[::1]:80/"),
        ("https://bücher.example", "https://xn--bcher-kva.example/"),
    ],
)
def test_an_address_is_written_as_a_browser_would(given, meant):
    assert str(PublicUrl.parse(given)) == meant


@pytest.mark.parametrize(
    "given",
    [
        "",
        "lab.example",
        "ftp://a",
        "https://",
        "https://*.a",
        "https://a:x",
        "https://a:0",
        "https://u:word@a",
    ]
    + [f"https://a/{rest}" for rest in ("?bed=1", "#b", "b c", "b//", "../b", "b;c", "api/", "report")],
)
def test_an_address_that_cannot_work_is_refused(given):
    with pytest.raises(InputError, match="--public-url") as refusal:
        PublicUrl.parse(given)
    assert "word" not in str(refusal.value)


def test_a_public_address_needs_the_secret_unless_it_is_on_loopback(monkeypatch):
    monkeypatch.delenv("BREATHWATCH_SECRET", raising=False)
    serving = partial(Serving.of, port=0, no_browser=True, secret_file=None, certificate=None, key=None)
    assert serving("127.0.0.1", public_url="http://localhost:8080").secret is None
    for host, url in (("127.0.0.1", "https://lab.example"), ("0.0.0.0", "http://localhost:8080")):
        with pytest.raises(InputError, match="needs a login secret"):
            serving(host, public_url=url)


@pytest.mark.parametrize("loopback", [True, False])
@pytest.mark.parametrize("host", ["lab.example", "LAB.example:443", "127.0.0.1:5006"])
def test_only_the_public_origin_is_added(host, loopback):
    rules = access(loopback=loopback)
    assert not any(rules.is_foreign(request(host, origin)) for origin in (None, "https://lab.example"))
    for origin in ("http://lab.example", "https://lab.example:8443", "https://a.lab.example", "null"):
        assert rules.is_foreign(request(host, origin)), origin


def test_other_hosts_are_refused_and_the_direct_address_still_works():
    assert access().is_foreign(request("other.example", "https://lab.example"))
    assert not access().is_foreign(request("localhost:5006", "http://localhost:5006"))
    assert not access(loopback=False).is_foreign(request("lab.example:5006", "http://lab.example:5006"))


def test_the_public_path_may_be_left_on_and_gets_its_last_slash():
    for path in ("/bed3/api/beds", "/api/beds"):
        assert turned_away(access(), asked := request(path=path)) is None and asked.path == "/api/beds"
    assert turned_away(access(), request(path="/bed3"))[1]["url"] == "/bed3/"


def test_servers_on_one_port_of_two_machines_keep_their_logins_apart():
    assert access("https://lab.example:8001").cookie != access("https://lab.example:8002").cookie


def test_no_page_or_script_links_from_the_root():
    rooted = re.compile(r"""(?:(?:href|src|action)[=:] ?|fetch\(|url\(|from |address = )["'`]?/""")
    assert [path.name for path in ASSETS if rooted.search(path.read_text("utf-8"))] == []
