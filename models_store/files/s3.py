"""Create-only files in an S3 bucket. docs/operations.md lists the AWS_ variables that are read."""

import logging
import os
import re
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta

from obstore.exceptions import AlreadyExistsError, BaseError, GenericError, NotFoundError
from obstore.store import S3Store

from models_store.bundle import Buffer
from models_store.errors import UnavailableError, UnsafeStoreError
from models_store.files.interface import PROBES

logger = logging.getLogger("sparsefuse")

# How long S3 may stay silent before a call is given up and tried once more.
READ_TIMEOUT_SECONDS = 10.0
_LONGEST_CALL_SECONDS = 300.0
_CONNECT_SECONDS = 3.0
# No retry starts later than this many read timeouts: that allows two tries that time out, or four quick failures.
_RETRY_SILENCES = 1.9
# Sending a body counts against the read timeout, so larger ones get the longest.
_SMALL_BODY_BYTES = 2**20
# For this long after a look-up has failed, others fail at once, so that queued requests do not each wait for it.
FAIL_FAST_SECONDS = 1.0
WRITE_PAUSES_SECONDS = (0.0, 0.05, 0.2, 0.5, 1.0, 2.0)
# One refusal may be a passing 409, which proves nothing about the server.
_REFUSALS_THAT_PROVE = 2
_ENDPOINT_VARIABLES = ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT")
_KEY_VARIABLES = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN")
_LOOK_UP_FAILED = (
    "the S3 store failed or did not answer in time; try again shortly, "
    "and if it is always this slow, raise SPARSEFUSE_S3_LOOK_UP_SECONDS"
)


class Bucket:
    """The `Files` backend for an S3 bucket, which must support conditional writes."""

    def __init__(self, url: str, look_up_seconds: float | None = None) -> None:
        _check_variables()
        with _as_store_errors():
            self._default_client = _client(url, READ_TIMEOUT_SECONDS)
            self._look_up_client = _client(url, look_up_seconds) if look_up_seconds else self._default_client
            self._upload_client = _client(url, _LONGEST_CALL_SECONDS)
        self._fail_fast_until = 0.0
        self._is_probed = False

    def create(self, path: str, data: Buffer) -> bool:
        """Write an object with a conditional PUT. Return False if it holds other data."""
        with _as_store_errors():
            self._probe()
            return self._create(path, bytes(data))

    def check_safe(self) -> None:
        """Raise if the server ignores conditional writes. If it takes no writes at all, only log that."""
        try:
            with _as_store_errors():
                self._probe()
        except UnsafeStoreError:
            raise
        except UnavailableError as error:
            # A bucket that is full or read-only still serves, and is probed again before any write.
            logger.warning("the store takes no writes at present: %s", error)

    def read(self, path: str) -> bytes | None:
        """Download a whole object, or return None if it does not exist."""
        with _as_store_errors():
            return _get(self._default_client, path)

    def exists(self, path: str) -> bool:
        """Whether the object exists, asked with the look-up timeout. After a failure, calls briefly fail at once."""
        if time.monotonic() < self._fail_fast_until:
            raise UnavailableError(_LOOK_UP_FAILED)
        with _as_store_errors():
            try:
                return _get(self._look_up_client, path) is not None
            except GenericError as error:
                self._fail_fast_until = time.monotonic() + FAIL_FAST_SECONDS
                raise UnavailableError(_LOOK_UP_FAILED) from error

    def files(self, folder: str) -> dict[str, float]:
        """Map the name of each object directly under the prefix `folder` to its modification time."""
        with _as_store_errors():
            objects = self._default_client.list_with_delimiter(folder)["objects"]
        return {entry["path"].rpartition("/")[2]: entry["last_modified"].timestamp() for entry in objects}

    def folders(self, folder: str) -> list[str]:
        """List the names of the prefixes directly under `folder`."""
        with _as_store_errors():
            return [
                prefix.rpartition("/")[2]
                for prefix in self._default_client.list_with_delimiter(folder)["common_prefixes"]
            ]

    def remove(self, path: str) -> None:
        """Delete an object, if it exists, trying once more after a failure."""
        with _as_store_errors(), suppress(FileNotFoundError, NotFoundError):
            try:
                self._default_client.delete(path)
            except GenericError:  # after a silence, obstore repeats only reads
                self._default_client.delete(path)

    def _create(self, path: str, body: bytes) -> bool:
        """Write an object. After any reply but a 200, read it back to learn whether the write took effect.

        obstore says "already exists" for a 409 too, which only means that some write is in flight, perhaps our own.
        And a write that timed out or got a 5xx may have landed, or may yet.
        """
        client = self._default_client if len(body) <= _SMALL_BODY_BYTES else self._upload_client
        for _ in _failed_puts(client, path, body):
            if (stored := _get(self._default_client, path)) is not None:
                return stored == body
        return True

    def _probe(self) -> None:
        """Write one name twice. A server that lets both through would lose the changes of concurrent writers."""
        if self._is_probed:
            return
        path = PROBES + secrets.token_hex(8)
        self._create(path, b"first")
        overwrites = self._overwrites(path)
        with suppress(UnavailableError):
            self.remove(path)
        if overwrites:
            raise UnsafeStoreError(
                "this S3 server ignores If-None-Match, so it would lose changes that are made at the same time; "
                "use one with conditional writes, or a folder, as SPARSEFUSE_STORE"
            )
        self._is_probed = True

    def _overwrites(self, path: str) -> bool:
        refusals = 0
        for failure in _failed_puts(self._default_client, path, b"second"):
            refusals += isinstance(failure, AlreadyExistsError)
            if refusals == _REFUSALS_THAT_PROVE:
                return False
        return True


def _failed_puts(client: S3Store, path: str, body: bytes) -> Iterator[BaseError]:
    """Write until S3 answers 200, and yield each failure on the way. If the tries run out, the last one is raised."""
    for pause in WRITE_PAUSES_SECONDS:
        time.sleep(pause)
        try:
            client.put(path, body, mode="create")
        except (AlreadyExistsError, GenericError) as error:
            failure = error
        else:
            return
        yield failure
    raise failure


def _check_variables() -> None:
    """Refuse AWS_ variables that hold white space: obstore panics on a value that cannot go into a header."""
    for variable in (*_KEY_VARIABLES, *_ENDPOINT_VARIABLES, "AWS_REGION"):
        if re.search(r"\s", os.environ.get(variable, "")):
            raise UnavailableError(f"{variable} holds a space or a line break; remove it")


def _client(url: str, silence_seconds: float) -> S3Store:
    endpoint = next(filter(None, map(os.environ.get, _ENDPOINT_VARIABLES)), "")
    return S3Store.from_url(
        url,
        client_options={
            "allow_http": endpoint.startswith("http://"),
            "connect_timeout": timedelta(seconds=_CONNECT_SECONDS),
            "read_timeout": timedelta(seconds=silence_seconds),
            "timeout": timedelta(seconds=_LONGEST_CALL_SECONDS),
        },
        retry_config={"max_retries": 3, "retry_timeout": timedelta(seconds=_RETRY_SILENCES * silence_seconds)},
    )


def _get(client: S3Store, path: str) -> bytes | None:
    with suppress(FileNotFoundError, NotFoundError):
        return bytes(client.get(path).bytes())
    return None


@contextmanager
def _as_store_errors() -> Iterator[None]:
    try:
        yield
    except (BaseError, OSError, ValueError) as error:
        advice = "check SPARSEFUSE_STORE and the AWS_ variables"
        if "AWS_PROFILE" in os.environ:
            advice += " (AWS_PROFILE is not read: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY)"
        # Its own message can hold addresses and request details, which are for the log and not for clients.
        raise UnavailableError(f"the S3 store cannot be used ({type(error).__name__}); {advice}") from error
