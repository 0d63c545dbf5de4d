"""Access control: by API key, or where none is set, by refusing other web sites that act through a browser."""

import ipaddress
import re
from contextlib import suppress

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from app.monitoring.logs import annotate
from app.settings import Settings
from app.web.keys import ANYONE, NOBODY, Caller, Keys, RoleOrFull
from app.web.prefix import route_path
from app.web.problems import RefusedError, logged_problem_response
from solver import SparsefuseError
from solver.common.errors import quote

_PROBES = re.compile(r"(/v2)?/health/(live|ready)")
# The pages themselves hold no data; they ask for the key.
_PAGES = re.compile(r"/|/docs|/openapi\.json|/(console|static-offline-docs)/.*")
# What each role may do beyond those before it. A route that is not listed needs the full key.
_ALLOWED: dict[RoleOrFull, list[str]] = {
    "classify": [
        r"POST /(classify|scan)(/batch)?",
        r"GET /stream",
        r"POST /recordings/(inspect|sound)",
        r"GET /dictionaries(/[^/]+)?",
        r"GET /v2/?",
        r"GET /v2/models/[^/]+(/versions/[^/]+)?(/ready)?",
        r"POST /v2/models/[^/]+(/versions/[^/]+)?/infer",
    ],
    # Not the review: those who share a key that reads must not see one another's queries.
    "read": [r"GET /dictionaries/[^/]+/(versions|export|events|samples)(/.+)?", r"GET /jobs(/.+)?", r"GET /metrics"],
    "write": [r"\w+ /dictionaries/.+", r"DELETE /jobs/[^/]+", r"POST /recordings/propose"],
}
_PATTERNS = {role: re.compile("|".join(routes)) for role, routes in _ALLOWED.items()}
_NAMES_A_DICTIONARY = re.compile(r"/(?:dictionaries|v2/models)/([^/]+)")


def role_needed(method: str, path: str) -> RoleOrFull | None:
    """Give the lowest role that may make this request, or None if it needs no key."""
    method = "GET" if method == "HEAD" else method
    if _PROBES.fullmatch(path) or (method == "GET" and _PAGES.fullmatch(path)):
        return None
    return next((role for role, pattern in _PATTERNS.items() if pattern.fullmatch(f"{method} {path}")), "full")


class AccessControl:
    """ASGI middleware that checks each request's key, or where no key is set, its host and origin.

    It checks the role, and the scope of a dictionary that the path names. Routes check one that a body names.
    """

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self.app = app
        self._hosts = {"localhost", *settings.allowed_hosts.lower().replace(",", " ").split()}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Answer a refused request with a problem document, and pass any other on with its `caller`."""
        if scope["type"] in ("http", "websocket"):
            try:
                scope["state"]["caller"] = await self._caller(scope, scope["state"]["service"].keys)
            except SparsefuseError as error:
                await logged_problem_response(error, route_path(scope))(scope, receive, send)
                return
        await self.app(scope, receive, send)

    async def _caller(self, scope: Scope, keys: Keys) -> Caller:
        """Find who is calling, and check that they may."""
        path, headers = route_path(scope), Headers(scope=scope)
        if not keys.are_set:
            if not _PROBES.fullmatch(path):
                self._check_site(headers)
            return ANYONE
        needed = role_needed(scope.get("method", "GET"), path)
        # A browser cannot set a WebSocket's headers, so a stream asks for the key itself.
        if needed is None or (scope["type"] == "websocket" and "authorization" not in headers):
            return NOBODY
        scheme, _, secret = headers.get("authorization", "").partition(" ")
        caller = await keys.identify(secret if scheme.lower() == "bearer" else "", how="as Authorization: Bearer KEY")
        annotate(key=caller.name)
        caller.check_role(needed)
        if named := _NAMES_A_DICTIONARY.match(path):
            caller.check_scope(named[1])
        return caller

    def _check_site(self, headers: Headers) -> None:
        host, origin = headers.get("host", "localhost").lower(), headers.get("origin")
        name = re.sub(r":\d*$", "", host)
        # Another site can point its own name at this machine, but it cannot be served from a bare address of ours.
        if name not in self._hosts and "*" not in self._hosts and not _is_address(name):
            raise RefusedError(
                403,
                "host_not_allowed",
                f"the host {quote(name)} is not allowed; set a key, or SPARSEFUSE_ALLOWED_HOSTS",
            )
        embedded = headers.get("sec-fetch-site") == "cross-site" and headers.get("sec-fetch-dest") != "document"
        if embedded or (origin is not None and origin.lower().partition("://")[2] != host):
            raise RefusedError(
                403, "origin_not_allowed", "other web sites may not use this service; use its own console"
            )


def _is_address(name: str) -> bool:
    with suppress(ValueError):
        return bool(ipaddress.ip_address(name.strip("[]")))
    return False
