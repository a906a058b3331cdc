"""Who is asking, and what they may do."""

import hmac
import ipaddress
import secrets
import time
from collections.abc import Callable
from hashlib import sha256
from typing import Literal, NamedTuple

from aiohttp import web

from ...models.common.errors import FieldError, InputError
from ...stream.service.settings import Settings
from ..sources.links import Links

Role = Literal["viewer", "controller", "worker", "feed"]

_SHORTEST_TOKEN = 16
#: Pages and files that hold no data.
_OPEN = ("/login", "/static/", "/phone", "/healthz", "/readyz")
FEED = "/api/feed"
#: What a feed may send. Its messages are text or XML.
_JSON_TYPES = "application/json", "application/x-ndjson"
MESSAGE_TYPES = "text/plain", "text/xml", "application/xml"
_LINK_COOKIE = "offblock-link"
_NOT_LOADED = "the links and sessions have not been read from the broker yet; try again in a moment"
#: The days for which a browser stays signed in. A link lasts until it is revoked, and browsers allow no more than this.
_TOKEN_DAYS, _LINK_DAYS = 30, 400


#: The code of each status. Where input is refused, the refusal's own code takes its place.
_CODES = {
    401: "not_signed_in",
    403: "forbidden",
    404: "unknown",
    409: "id_in_use",
    429: "overloaded",
    503: "unavailable",
}


class HttpError(Exception):
    def __init__(self, status: int, reason: str, code: str | None = None) -> None:
        super().__init__(reason)
        self.status = status
        self.code = code or _CODES.get(status, "invalid")


class Identity(NamedTuple):
    name: str
    role: Role
    #: Of a worker: their station, and the secret of their link.
    station: str | None = None
    secret: str | None = None
    #: Of a browser that has signed in with a token.
    session: str | None = None


#: Whoever shows the shared token, or needs none.
_DESK = Identity("desk", "controller")
_FEED = Identity("feed", "feed")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Access:
    def __init__(self, host: str, settings: Settings, read_only: bool, links: Links) -> None:
        self.host, self.read_only, self.links, self.settings = host, read_only, links, settings
        given = [(settings.token, _DESK), (settings.feed_token, _FEED)]
        given += ((user.token, Identity(name, user.role)) for name, user in settings.users.items())
        self._tokens: dict[str, Identity] = {}
        for token, identity in ((secret.get_secret_value(), identity) for secret, identity in given if secret):
            whose = "the token" if identity is _DESK else f"the token of {identity.name}"
            if len(token) < _SHORTEST_TOKEN:
                raise InputError(f"{whose} has {len(token)} characters: give it at least {_SHORTEST_TOKEN}")
            if self._tokens.setdefault(token, identity) != identity:
                raise InputError(f"{whose} is also that of {self._tokens[token].name}: give everyone their own")
        self._feeds = {token: identity for token, identity in self._tokens.items() if identity.role == "feed"}
        self._tokens = {token: identity for token, identity in self._tokens.items() if identity.role != "feed"}
        self._is_open = not (self._tokens or settings.proxy_header)
        if self._is_open and any(user.role != "feed" or not user.token for user in settings.users.values()):
            raise InputError("settings: nobody in `users` could sign in; give them tokens, or set `proxy_header`")
        if self._is_open and not is_loopback(host):
            raise FieldError("--host", host, "others can reach that address, so set OFFBLOCK_TOKEN to a long secret")

    def check(self, request: web.Request) -> None:
        """Raise unless the request may go on. It then has its `identity`, unless its route is open to all."""
        if self._is_open and not is_loopback(_host_name(request.host)):
            # A site that points its own name at this machine would otherwise count as the same origin.
            raise HttpError(403, "without a token, the dashboard answers only to localhost; set OFFBLOCK_TOKEN")
        # A browser lets any page open a WebSocket to any site, and read from it.
        if request.method not in ("GET", "HEAD") or "Upgrade" in request.headers:
            origin, site = request.headers.get("Origin"), request.headers.get("Sec-Fetch-Site", "same-origin")
            if site not in ("same-origin", "none") or (origin and origin.partition("://")[2] != request.host):
                raise HttpError(403, "requests from other sites are refused")
        # No other site can send JSON or a DELETE unasked.
        if request.method not in ("GET", "HEAD", "DELETE"):
            types = (*_JSON_TYPES, *MESSAGE_TYPES) if request.path == FEED else ("application/json",)
            if request.content_type not in types:
                raise HttpError(415, "send JSON, with Content-Type: application/json")
        if not request.path.startswith(_OPEN):
            request[IDENTITY] = identity = self._identify(request)
            if identity.role == "feed" and request.path != FEED:
                raise HttpError(403, f"{identity.name} is a feed, which may only post to {FEED}")

    def _identify(self, request: web.Request) -> Identity:
        scheme, _, bearer = request.headers.get("Authorization", "").partition(" ")
        bearer = bearer.strip() if scheme.lower() == "bearer" else ""
        if feed := next((own for token, own in self._feeds.items() if _same(bearer, token)), None):
            return feed
        by_bearer = self._worker(bearer)
        worker, route = by_bearer or self._worker(request.cookies.get(_LINK_COOKIE, "")), request.match_info
        is_own = worker and (route.get("station"), route.get("staff")) == (worker.station, worker.name)
        has_link = Links.is_secret(bearer) or _LINK_COOKIE in request.cookies
        if has_link and not self.links.is_loaded and (request.path == "/api/me" or "staff" in route):
            raise HttpError(503, _NOT_LOADED)
        if worker and (request.path == "/api/me" or (is_own and not _is_about_the_link(request))):
            return worker
        # A controller may have a phone's page open in the same browser, so a link's cookie bars nothing.
        if not by_bearer and (identity := self._by_token(request, bearer) or self._by_proxy(request)):
            return identity
        if worker and request.path.startswith("/api/"):
            raise HttpError(403, f"this link is {worker.name}'s, and reads and reports only their own work")
        raise HttpError(401, "send the header Authorization: Bearer TOKEN; a link that was revoked works no longer")

    def _worker(self, secret: str) -> Identity | None:
        link = self.links.find(secret) if secret else None
        return Identity(link.staff, "worker", link.station, secret) if link else None

    def _by_token(self, request: web.Request, bearer: str) -> Identity | None:
        if self._is_open:
            return _DESK
        if found := self._holder(lambda token: _same(bearer, token)):
            return found
        if (signed_in := self._session(request)) is None:
            return None
        # If the sign-outs cannot be read at all, a desk must still be able to see that the broker is away.
        if not (self.links.is_loaded or self.links.is_unreadable) and request.path.startswith("/api/"):
            raise HttpError(503, _NOT_LOADED)
        return signed_in[0]

    def _session(self, request: web.Request) -> tuple[Identity, int] | None:
        """Whose session a browser's cookie is, and the second at which that expires."""
        cookie = request.cookies.get(self._cookie_name(), "")
        session, _, rest = cookie.partition(".")
        expires = rest.partition(".")[0]
        found = self._holder(lambda token: _same(cookie, self._cookie(token, session, expires)))
        if found is None or int(expires) < time.time() or self.links.has_signed_out(session):
            return None
        return found._replace(session=session), int(expires)

    def _cookie(self, token: str, session: str, expires: str) -> str:
        """What a browser keeps in place of a token."""
        return f"{session}.{expires}.{_signature(token, f'{self.links.session_salt} {session} {expires}')}"

    def _holder(self, matches: Callable[[str], bool]) -> Identity | None:
        return next((identity for token, identity in self._tokens.items() if matches(token)), None)

    def _by_proxy(self, request: web.Request) -> Identity | None:
        settings = self.settings
        names = request.headers.getall(settings.proxy_header, []) if settings.proxy_header else []
        # Two values would mean that the proxy has passed the client's own on.
        if len(names) != 1 or not request.remote or not (name := names[0].strip()[:200]) or not name.isprintable():
            return None
        if not any(ipaddress.ip_address(request.remote) in network for network in settings.proxy_addresses):
            return None
        return Identity(name, settings.users[name].role if name in settings.users else "viewer")

    def still_holds(self, identity: Identity) -> bool:
        if identity.session:
            return not self.links.has_signed_out(identity.session)
        return identity.secret is None or self.links.find(identity.secret) is not None

    def may_write(self, identity: Identity) -> bool:
        return not self.read_only and identity.role != "viewer"

    def writer(self, request: web.Request) -> Identity:
        """Whoever asks, if they may send events."""
        identity = request[IDENTITY]
        if self.read_only:
            raise HttpError(403, "this dashboard is read-only")
        if not self.may_write(identity):
            raise HttpError(403, f"{identity.name} is a viewer; ask for the role of a controller")
        return identity

    def require_feed(self, request: web.Request) -> None:
        """A feed sets `at` and `made_by` itself, so nobody whose events carry their own name may be one."""
        identity = request[IDENTITY]._replace(session=None)
        if self.read_only:
            raise HttpError(403, "this dashboard is read-only")
        if identity == _DESK and self._feeds:
            raise HttpError(401 if self._is_open else 403, "send a feed's own token, as Authorization: Bearer TOKEN")
        if identity != _DESK and identity.role != "feed":
            raise HttpError(403, f"{identity.name} is no feed; set OFFBLOCK_FEED_TOKEN, and send that token")

    def _cookie_name(self) -> str:
        # Cookies are shared by all ports of a host, and two dashboards may have two tokens.
        return f"offblock-{_signature(next(iter(self._tokens), ''), 'the name of the cookie')[:6]}"

    def sign_in(self, request: web.Request, token: str) -> web.Response:
        """Give a browser a cookie for a token, or for the secret of a link."""
        if self._worker(token):
            name, value, days = _LINK_COOKIE, token, _LINK_DAYS
        elif self._holder(lambda known: _same(token, known)) or (self._is_open and not Links.is_secret(token)):
            expires = str(int(time.time()) + _TOKEN_DAYS * 86400)
            name, value, days = self._cookie_name(), self._cookie(token, secrets.token_hex(12), expires), _TOKEN_DAYS
        elif Links.is_secret(token) and not self.links.is_loaded:
            raise HttpError(503, _NOT_LOADED)
        else:
            raise HttpError(401, "that link has been revoked" if Links.is_secret(token) else "that is not the token")
        response, secure = web.json_response({}), request.headers.get("Origin", "").startswith("https:")
        response.set_cookie(name, value, max_age=days * 86400, httponly=True, samesite="Lax", secure=secure)
        return response

    async def sign_out(self, request: web.Request) -> web.Response:
        """The session ends on the server, so that a copy of its cookie is of no use."""
        if (signed_in := self._session(request)) and (session := signed_in[0].session):
            await self.links.sign_out(session, signed_in[1])
        response = web.json_response({})
        response.del_cookie(self._cookie_name())
        return response


IDENTITY = web.RequestKey("identity", Identity)


def _signature(token: str, text: str) -> str:
    return hmac.new(token.encode(errors="replace"), text.encode(errors="replace"), sha256).hexdigest()


def _host_name(host: str) -> str:
    return host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]


def _same(given: str, secret: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), secret.encode(errors="replace"))


def _is_about_the_link(request: web.Request) -> bool:
    resource = request.match_info.route.resource
    return resource is not None and resource.canonical.endswith("/link")
