"""Who may be served: one check in front of every page, route, file and websocket."""

import asyncio
import hashlib
import hmac
import ipaddress
import logging
from dataclasses import dataclass, field
from functools import cache, cached_property
from urllib.parse import urlsplit

from tornado.httputil import HTTPServerRequest
from tornado.web import RedirectHandler, RequestHandler, create_signed_value, decode_signed_value

from breathwatch.dashboard.server.public_url import PublicUrl
from breathwatch.dashboard.templates import TEMPLATES

log = logging.getLogger(__name__)

LARGEST_REQUEST_BYTES = 1 << 20
_LOGIN_DAYS = 7
_WRONG_SECRET_WAIT_S = 0.5
_REMEDY = (
    "Behind a reverse proxy, start breathwatch with --public-url and the address that the browser shows."
)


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
    public: PublicUrl | None = None

    @property
    def cookie(self) -> str:
        """Browsers share cookies between the ports of a host, and servers behind one proxy share its host."""
        if self.public:
            return f"breathwatch_{hashlib.sha256(str(self.public).encode()).hexdigest()[:12]}"
        return f"breathwatch_{self.port}"

    @cached_property
    def _key(self) -> bytes:
        """From the secret alone, so a login outlasts a restart; slow, so a cookie does not betray it."""
        return hashlib.pbkdf2_hmac("sha256", (self.secret or "").encode(), b"breathwatch login", 200_000)

    def is_foreign(self, request: HTTPServerRequest) -> bool:
        """A foreign Host on loopback is DNS rebinding, and a foreign Origin is another site's script."""
        named_by_proxy = self._has_public_host(request)
        if self.loopback and not (is_loopback(request.host_name) or named_by_proxy):
            return True
        origin = request.headers.get("Origin")
        if origin is None or self.proxy_of(request):
            return False
        if named_by_proxy:  # The public host, but with another scheme or port, is another site.
            return True
        try:
            parts = urlsplit(origin)
            alias = self.loopback and parts.hostname in ("localhost", "127.0.0.1") and parts.port == self.port
        except ValueError:
            return True
        return parts.scheme != request.protocol or not (alias or parts.netloc.lower() == request.host.lower())

    def _has_public_host(self, request: HTTPServerRequest) -> bool:
        """The public port is not asked for, since proxies often leave it out. With ours, it came directly."""
        return (
            self.public is not None
            and request.host_name == self.public.host
            and not is_loopback(request.host_name)
            and (self.loopback or not request.host.endswith(f":{self.port}"))
        )

    def proxy_of(self, request: HTTPServerRequest) -> PublicUrl | None:
        """The public address, if the request came from there. Anyone can forge X-Forwarded headers."""
        if self.public is None:
            return None
        origin = request.headers.get("Origin")
        if origin is None:
            through_proxy = self._has_public_host(request)
        else:
            through_proxy = origin.lower() == self.public.origin
        if through_proxy:
            return self.public
        return None

    def matches(self, offered: str) -> bool:
        return self.secret is not None and hmac.compare_digest(
            offered.encode(errors="replace"), self.secret.encode()
        )

    def admits(self, request: HTTPServerRequest) -> bool:
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        if self.secret is None or (scheme.lower() == "bearer" and self.matches(token)):
            return True
        cookie = request.cookies.get(self.cookie)
        if not cookie:
            return False
        ticket = decode_signed_value(
            self._key, self.cookie, cookie.value, max_age_days=_LOGIN_DAYS, min_version=2
        )
        return bool(ticket)

    def ticket(self) -> bytes:
        return create_signed_value(self._key, self.cookie, "in")


@cache
def _log_first_refusal() -> None:
    """A browser does not show why a websocket was refused."""
    log.warning("A request was refused, since its Host or Origin is not this server. %s", _REMEDY)


class Foreign(RequestHandler):
    def prepare(self) -> None:
        _log_first_refusal()
        self.set_status(403)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(f"Refused: the request's Host or Origin is not this server. {_REMEDY}\n")


class Login(RequestHandler):
    """Stands in for whatever was asked for without a login. The form posts back to the same address."""

    def initialize(self, access: Access) -> None:
        self._access = access

    async def prepare(self) -> None:
        offered = None
        if self.request.method == "POST":
            offered = self.get_body_argument("secret", default=None)
        if offered is not None and self._access.matches(offered):
            self._let_in()
            return
        if offered is not None or "Authorization" in self.request.headers:
            await asyncio.sleep(_WRONG_SECRET_WAIT_S)
        self.set_status(401)
        self.set_header("WWW-Authenticate", "Bearer")
        self.set_header("Cache-Control", "no-store")
        self.finish(TEMPLATES.get_template("login.html").render(wrong=offered is not None))

    def _let_in(self) -> None:
        request = self.request
        public = self._access.proxy_of(request)
        if public:
            scheme = public.scheme
            path = public.path
        else:
            scheme = request.protocol
            path = "/"
        self.set_cookie(
            self._access.cookie,
            self._access.ticket(),
            expires_days=_LOGIN_DAYS,
            httponly=True,
            samesite="Lax",
            secure=scheme == "https",
            path=path,
        )
        depth = request.path.count("/") - 1
        first_page = "../" * depth or "./"  # Relative, for a proxy's sake.
        if request.path == "/" and request.query:
            first_page += f"?{request.query}"
        self.redirect(first_page, status=303)


def turned_away(
    access: Access, request: HTTPServerRequest
) -> tuple[type[RequestHandler], dict[str, object]] | None:
    """The handler that stands in for a request that may not pass, and its arguments.

    Where a proxy has left the public path in front of the request's own, it is taken off.
    """
    if access.is_foreign(request):
        return Foreign, {}
    if access.public and access.public.path != "/":
        prefix = access.public.path.removesuffix("/")
        if request.path == prefix:  # The pages' relative links need the last slash.
            return RedirectHandler, {"url": access.public.path, "permanent": False}
        if request.path.startswith(access.public.path):
            request.path = request.path.removeprefix(prefix)
    if request.path == "/healthz" or access.admits(request):
        return None
    return Login, {"access": access}
