"""The address at which a reverse proxy shows our pages."""

import ipaddress
import re
from dataclasses import dataclass
from typing import Self
from urllib.parse import urlsplit

from breathwatch.runtime.errors import InputError

_USUAL_PORTS = {"http": 80, "https": 443}
_NAME = re.compile(r"[\w-]+(\.[\w-]+)*\.?", re.ASCII)
_FOLDER = re.compile(r"(?!\.\.?$)[\w.~-]+", re.ASCII)
_OUR_ROUTES = ("api", "assets", "healthz", "metrics", "readyz", "report", "static", "ws")
"""Under one of these, a path that the proxy has shortened could not be told from one that it has not."""


@dataclass(frozen=True, kw_only=True)
class PublicUrl:
    scheme: str
    host: str
    """As a browser writes it: in lower case and ASCII, and an IPv6 address in brackets."""
    port: int
    path: str
    """Begins and ends with a slash."""

    @classmethod
    def parse(cls, text: str) -> Self:
        """No message repeats the URL, in case a password was typed into it.

        >>> print(PublicUrl.parse("HTTPS://Lab.Example:443/bed3"))
        https://lab.example/bed3/
        """
        try:
            parts = urlsplit(text.strip())
            usual_port = _USUAL_PORTS[parts.scheme]
            host = _as_in_a_browser(parts.hostname or "")
            if parts.port == 0 or parts.query or parts.fragment or "@" in parts.netloc:
                raise ValueError("more than an address")
        except (ValueError, KeyError):
            raise InputError(
                "--public-url is not usable: write http[s]://HOST[:PORT][/PATH/], as in "
                "https://lab.example/bed3/, with no user and nothing after the path"
            ) from None
        folders = parts.path.removesuffix("/").split("/")[1:]
        if not all(map(_FOLDER.fullmatch, folders)):
            raise InputError("the path in --public-url is not usable: name its parts with A-Z, 0-9 and -_.~")
        if folders and folders[0] in _OUR_ROUTES:
            raise InputError(f"/{folders[0]} is a route of breathwatch: give --public-url another path")
        path = "/".join(["", *folders, ""])
        return cls(scheme=parts.scheme, host=host, port=parts.port or usual_port, path=path)

    @property
    def origin(self) -> str:
        """As in a browser's Origin header."""
        if self.port == _USUAL_PORTS[self.scheme]:
            return f"{self.scheme}://{self.host}"
        return f"{self.scheme}://{self.host}:{self.port}"

    def __str__(self) -> str:
        return self.origin + self.path


def _as_in_a_browser(host: str) -> str:
    if ":" in host:
        return f"[{ipaddress.IPv6Address(host)}]"
    host = host.encode("idna").decode()
    if not _NAME.fullmatch(host):
        raise ValueError("not a host name")
    return host
