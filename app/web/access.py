"""Access control: by API key, or where none is set, by refusing other web sites that act through a browser."""

import ipaddress
import re
from contextlib import suppress

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from app.settings import Settings
from app.web.keys import Keys
from app.web.problems import RefusedError, problem_response
from solver.common.errors import quote

_PROBES = re.compile(r"(/v2)?/health/(live|ready)")
# The pages themselves hold no data; they ask for the key.
_PAGES = re.compile(r"/|/docs|/openapi\.json|/(console|static-offline-docs)/.*")
_READING_POSTS = re.compile(
    r"/classify(/batch)?|/scan(/batch)?|/recordings/(inspect|sound)|/v2/models/[^/]+(/versions/[^/]+)?/infer"
)
# Those who hold the read-only key must not see one another's queries.
_PRIVATE = re.compile(r"/dictionaries/[^/]+/review")


class AccessControl:
    """ASGI middleware that checks each request's key, or where no key is set, its host and origin."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self.app = app
        self._keys = Keys(settings)
        self._hosts = {"localhost", *settings.allowed_hosts.lower().replace(",", " ").split()}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Answer a refused request with a problem document, and pass any other on. Health probes always pass."""
        if scope["type"] in ("http", "websocket") and not _PROBES.fullmatch(scope["path"]):
            try:
                (self._check_key if self._keys.are_set else self._check_site)(scope, Headers(scope=scope))
            except RefusedError as error:
                await problem_response(error, scope["path"])(scope, receive, send)
                return
        await self.app(scope, receive, send)

    def _check_key(self, scope: Scope, headers: Headers) -> None:
        if scope["type"] == "websocket" and "authorization" not in headers:
            return  # a browser cannot set headers, so a stream asks for the key itself
        reads = scope.get("method", "GET") in ("GET", "HEAD")
        if reads and _PAGES.fullmatch(scope["path"]):
            return
        scheme, _, key = headers.get("authorization", "").partition(" ")
        changes = not (reads or (scope["method"] == "POST" and _READING_POSTS.fullmatch(scope["path"])))
        needs_full_key = changes or bool(_PRIVATE.search(scope["path"]))
        self._keys.check(key if scheme.lower() == "bearer" else "", needs_full_key, how="as Authorization: Bearer KEY")

    def _check_site(self, scope: Scope, headers: Headers) -> None:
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
