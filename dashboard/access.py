"""Who may be served: one check in front of every page, route, file and websocket."""

import asyncio
import hashlib
import hmac
import ipaddress
from dataclasses import dataclass, field
from functools import cached_property
from urllib.parse import urlsplit

from tornado.httputil import HTTPServerRequest
from tornado.web import RequestHandler, create_signed_value, decode_signed_value

from breathwatch.dashboard.pages import TEMPLATES

LARGEST_REQUEST_BYTES = 1 << 20
_LOGIN_DAYS = 7
_WRONG_SECRET_WAIT_S = 0.5


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


@dataclass(frozen=True, kw_only=True)
class Access:
    loopback: bool
    port: int
    secret: str | None = field(repr=False)

    @property
    def cookie(self) -> str:
        """Browsers share cookies between the ports of a host."""
        return f"breathwatch_{self.port}"

    @cached_property
    def _key(self) -> bytes:
        """From the secret alone, so a login outlasts a restart; slow, so a cookie does not betray it."""
        return hashlib.pbkdf2_hmac("sha256", (self.secret or "").encode(), b"breathwatch login", 200_000)

    def is_foreign(self, request: HTTPServerRequest) -> bool:
        """A foreign Host on loopback is DNS rebinding, and a foreign Origin is another site's script."""
        if self.loopback and not is_loopback(request.host_name):
            return True
        if (origin := request.headers.get("Origin")) is None:
            return False
        try:
            parts = urlsplit(origin)
            alias = self.loopback and parts.hostname in ("localhost", "127.0.0.1") and parts.port == self.port
        except ValueError:
            return True
        return parts.scheme != request.protocol or not (alias or parts.netloc.lower() == request.host.lower())

    def matches(self, offered: str) -> bool:
        return self.secret is not None and hmac.compare_digest(
            offered.encode(errors="replace"), self.secret.encode()
        )

    def admits(self, request: HTTPServerRequest) -> bool:
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        if self.secret is None or (scheme.lower() == "bearer" and self.matches(token)):
            return True
        cookie = request.cookies.get(self.cookie)
        return bool(
            cookie and decode_signed_value(self._key, self.cookie, cookie.value, _LOGIN_DAYS, min_version=2)
        )

    def ticket(self) -> bytes:
        return create_signed_value(self._key, self.cookie, "in")


class Foreign(RequestHandler):
    def prepare(self) -> None:
        self.set_status(403)
        self.finish("Refused: the request's Host or Origin is not this server.\n")


class Login(RequestHandler):
    """Stands in for whatever was asked for without a login. The form posts back to the same address."""

    def initialize(self, access: Access) -> None:
        self._access = access

    async def prepare(self) -> None:
        offered = self.get_body_argument("secret", None) if self.request.method == "POST" else None
        if offered is not None and self._access.matches(offered):
            secure = self.request.protocol == "https"
            self.set_cookie(
                self._access.cookie,
                self._access.ticket(),
                expires_days=_LOGIN_DAYS,
                httponly=True,
                samesite="Lax",
                secure=secure,
            )
            self.redirect(
                "/" + (f"?{self.request.query}" if self.request.path == "/" and self.request.query else ""),
                status=303,
            )
            return
        if offered is not None or "Authorization" in self.request.headers:
            await asyncio.sleep(_WRONG_SECRET_WAIT_S)
        self.set_status(401)
        self.set_header("WWW-Authenticate", "Bearer")
        self.set_header("Cache-Control", "no-store")
        self.finish(TEMPLATES.get_template("login.html").render(wrong=offered is not None))


def turned_away(
    access: Access, request: HTTPServerRequest
) -> tuple[type[RequestHandler], dict[str, object]] | None:
    """The handler that stands in for a request that may not pass, and its arguments."""
    if access.is_foreign(request):
        return Foreign, {}
    return None if request.path == "/healthz" or access.admits(request) else (Login, {"access": access})
