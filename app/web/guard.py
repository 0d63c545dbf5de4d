"""Who may ask: holders of a key; or where none is set, anything but another web site acting through a browser."""

import hashlib
import hmac
import ipaddress
import re
from contextlib import suppress

from pydantic import SecretStr
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from app.settings import Settings
from app.web.problems import RefusedError, problem_response
from solver.common.errors import quote

_PROBES = re.compile(r"(/v2)?/health/(live|ready)")
# The pages themselves hold no data; they ask for the key.
_PAGES = re.compile(r"/|/docs|/openapi\.json|/(console|static-offline-docs)/.*")
_READING_POSTS = re.compile(r"/classify(/batch)?|/scan|/recordings/inspect|/v2/models/[^/]+(/versions/[^/]+)?/infer")


class Guard:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self.app = app
        self._full, self._read_only = _digest(settings.api_key), _digest(settings.read_only_api_key)
        self._hosts = {"localhost", *settings.allowed_hosts.lower().replace(",", " ").split()}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and not _PROBES.fullmatch(scope["path"]):
            try:
                (self._check_key if self._full or self._read_only else self._check_site)(scope, Headers(scope=scope))
            except RefusedError as error:
                await problem_response(error, scope["path"])(scope, receive, send)
                return
        await self.app(scope, receive, send)

    def _check_key(self, scope: Scope, headers: Headers) -> None:
        reads = scope["method"] in ("GET", "HEAD")
        if reads and _PAGES.fullmatch(scope["path"]):
            return
        scheme, _, key = headers.get("authorization", "").partition(" ")
        # Digests are compared, so that not even a key's length shows in the time taken.
        offered = hashlib.sha256(key.strip().encode("latin-1") if scheme.lower() == "bearer" else b"").digest()
        full, read_only = hmac.compare_digest(offered, self._full), hmac.compare_digest(offered, self._read_only)
        if not full and not read_only:
            raise RefusedError(401, "unauthorized", "the key is missing or wrong; send it as Authorization: Bearer KEY")
        if not (full or reads or (scope["method"] == "POST" and _READING_POSTS.fullmatch(scope["path"]))):
            raise RefusedError(403, "read_only_key", "this key may only classify and read; use the full key")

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


def _digest(key: SecretStr | None) -> bytes:
    return hashlib.sha256(key.get_secret_value().encode()).digest() if key else b""


def _is_address(name: str) -> bool:
    with suppress(ValueError):
        return bool(ipaddress.ip_address(name.strip("[]")))
    return False
