"""The HTTP transport: sending the key, retrying while the service is busy, and raising its errors as exceptions."""

import re
import time
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import TYPE_CHECKING, Any, TypeVar

import httpx

from sparsefuse import errors
from sparsefuse.client.bodies import Body, Encoded
from sparsefuse.client.records import Record

if TYPE_CHECKING:
    from websockets.sync.client import ClientConnection

Progress = Callable[[float, str], None]
"""Takes the share done and what is under way."""
Query = int | str | None
Headers = Mapping[str, str] | None
Parsed = TypeVar("Parsed", bound=Record)

_CONNECT_SECONDS = 5
# Less than the 5 s after which the service closes an idle connection, so that no request meets the closing.
_IDLE_SECONDS = 2
_HIGHEST_PORT = 65535
_SHORTEST_PAUSE_SECONDS = 0.1
_ERRORS: dict[int, type[errors.SparsefuseError]] = {
    401: errors.AccessError,
    403: errors.AccessError,
    404: errors.NotFoundError,
    409: errors.ConflictError,
    412: errors.ConflictError,
    413: errors.LimitError,
    422: errors.InvalidInputError,
    429: errors.UnavailableError,
    503: errors.UnavailableError,
}


class Connection:
    """Sends requests to one service, over a pool of HTTP connections."""

    def __init__(self, url: str, key: str | None, timeout: float, retry_seconds: float, progress: Progress) -> None:
        if key and not re.fullmatch(r"[!-~]+", key.strip()):
            raise errors.AccessError("a key is printable ASCII without spaces; check SPARSEFUSE_API_KEY")
        self.url, self.retry_seconds, self._progress = url.rstrip("/"), retry_seconds, progress
        self._http = httpx.Client(
            headers={"Authorization": f"Bearer {key.strip()}"} if key else {},
            timeout=httpx.Timeout(timeout, connect=_CONNECT_SECONDS),
            limits=httpx.Limits(keepalive_expiry=_IDLE_SECONDS),
        )
        self.close = weakref.finalize(self, self._http.close)

    def fetch(
        self,
        kind: type[Parsed],
        method: str,
        path: str,
        body: Body | None = None,
        *,
        repeatable: bool = True,
        headers: Headers = None,
        **query: Query,
    ) -> Parsed:
        """Send a request, and parse its JSON response as a record of this `kind`."""
        response = self.request(method, path, body, repeatable=repeatable, headers=headers, **query)
        try:
            return kind.model_validate(response.json())
        except ValueError as error:
            raise self._unexpected("gave an answer of another form", response) from error

    def download(
        self, path: str, media_type: str = "application/octet-stream", body: Body | None = None, **query: Query
    ) -> bytes:
        """Download a file. Its media type is checked, so that a proxy's login page is not mistaken for it."""
        response = self.request("POST" if body else "GET", path, body, repeatable=True, headers=None, **query)
        if response.headers.get("Content-Type", "").partition(";")[0] != media_type:
            raise self._unexpected("sent something other than a file", response)
        return response.content

    def delete(self, path: str, headers: Headers = None) -> None:
        """Send a DELETE request that expects an empty response."""
        response = self.request("DELETE", path, repeatable=False, headers=headers)
        if response.status_code != httpx.codes.NO_CONTENT:
            raise self._unexpected("gave an answer of another form", response)

    def request(
        self,
        method: str,
        path: str,
        body: Body | None = None,
        *,
        repeatable: bool = True,
        headers: Headers = None,
        **query: Query,
    ) -> httpx.Response:
        """Send a request, retrying for as long as the service asks for pauses and `retry_seconds` allows.

        A request that is not `repeatable` is sent again only if it was rejected before any work was done.
        An Idempotency-Key among the `headers` makes it repeatable.
        """
        repeatable = repeatable or "Idempotency-Key" in (headers or {})
        seconds_left = self.retry_seconds
        while True:
            response = self.send_once(method, path, body, query, headers)
            if response.is_success:
                return response
            error, pause = self._error_in(response), _retry_after(response)
            was_rejected = error.code == "overloaded" or error.status == httpx.codes.TOO_MANY_REQUESTS
            may_retry = isinstance(error, errors.UnavailableError) and (repeatable or was_rejected)
            if not may_retry or pause is None or pause > seconds_left:
                raise error
            self._progress(0, "waiting for the service")
            time.sleep(pause)
            seconds_left -= pause

    def send_once(
        self,
        method: str,
        path: str,
        body: Body | None = None,
        query: Mapping[str, Query] | None = None,
        headers: Headers = None,
    ) -> httpx.Response:
        """Send a request without retries, and return the response whatever its status."""
        if not self.close.alive:
            raise errors.SparsefuseError("this client is closed; make another")
        encoded = body.encoded if body else None
        of_body = {"Content-Type": encoded.content_type, "Content-Length": str(encoded.size)} if encoded else {}
        headers = {**of_body, **(headers or {})}
        given = {name: value for name, value in (query or {}).items() if value is not None}
        try:
            address = httpx.URL(self.url + path)
            if (address.port or 0) > _HIGHEST_PORT:  # the system would wrap it around to another one
                raise httpx.InvalidURL("no such port")
            content = self._chunks(encoded) if encoded else None
            return self._http.request(method, address, params=given, headers=headers, content=content)
        except (httpx.UnsupportedProtocol, httpx.InvalidURL) as error:
            raise errors.UnreachableError(f'"{self.url}" is not an address such as http://127.0.0.1:8000') from error
        except (httpx.ReadTimeout, httpx.WriteTimeout) as error:
            raise errors.UnreachableError(f"{self.url} was silent for {self._http.timeout.read:g} s") from error
        except httpx.RequestError as error:
            raise self._no_answer(error) from error

    def socket(self, path: str) -> "ClientConnection":
        """Open a WebSocket to this path, with the same key."""
        from websockets.exceptions import InvalidStatus, WebSocketException
        from websockets.sync.client import connect

        address = re.sub(r"^http", "ws", self.url, flags=re.IGNORECASE) + path
        key = self._http.headers.get("Authorization")
        try:
            return connect(
                address,
                additional_headers={"Authorization": key} if key else {},
                open_timeout=2 * _CONNECT_SECONDS,
                close_timeout=_CONNECT_SECONDS,
                compression=None,
                ping_interval=None,  # a ping would wait behind the samples that are held back
            )
        except InvalidStatus as error:
            response = httpx.Response(error.response.status_code, content=bytes(error.response.body))
            if response.status_code in (httpx.codes.BAD_GATEWAY, httpx.codes.GATEWAY_TIMEOUT):
                raise errors.UnreachableError(f"the proxy at {self.url} reaches no service") from error
            raise self._error_in(response) from error
        except (OSError, ValueError, WebSocketException) as error:
            raise self._no_answer(error) from error

    def _no_answer(self, error: Exception) -> errors.UnreachableError:
        cause = type(error).__name__
        return errors.UnreachableError(f"no answer from {self.url} ({cause}); start it with `sparsefuse serve`")

    def _chunks(self, body: Encoded) -> Iterator[bytes]:
        sent, size = 0, body.size
        for chunk in body.chunks():
            self._progress(sent / size, "sending")
            sent += len(chunk)
            yield chunk
        self._progress(1, "waiting for the answer")

    def _error_in(self, response: httpx.Response) -> errors.SparsefuseError:
        kind, status = _ERRORS.get(response.status_code, errors.ServiceError), response.status_code
        with suppress(ValueError, KeyError, TypeError):
            return error_from(status, response.json())
        # A proxy may refuse for the service, but only the service can say that a dictionary is missing.
        kind = errors.ServiceError if kind is errors.NotFoundError else kind
        return self._unexpected(f"answered {status} {response.reason_phrase}", response, kind)

    def _unexpected(
        self, what: str, response: httpx.Response, kind: type[errors.SparsefuseError] = errors.ServiceError
    ) -> errors.SparsefuseError:
        return kind(f"{self.url} {what}; is it a sparsefuse service?", status=response.status_code)


def error_from(status: int, problem: Mapping[str, Any]) -> errors.SparsefuseError:
    """Build the exception for an error response, from its HTTP status and its JSON body."""
    kind, code = _ERRORS.get(status, errors.ServiceError), problem["code"]
    detail = (
        "the key is missing, wrong or revoked; set SPARSEFUSE_API_KEY" if code == "unauthorized" else problem["detail"]
    )
    return kind(detail, code, status)


def _retry_after(response: httpx.Response) -> float | None:
    """Read the Retry-After header, which holds seconds or a date, as seconds from now."""
    text = response.headers.get("Retry-After", "")
    try:
        seconds = float(text) if text[:1].isdigit() else parsedate_to_datetime(text).timestamp() - time.time()
    except (ValueError, OverflowError):
        return None
    return max(seconds, _SHORTEST_PAUSE_SECONDS)
