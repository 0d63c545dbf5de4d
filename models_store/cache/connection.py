"""Commands to Redis, each with a short deadline. Every fault is named, counted and logged once."""

import logging
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar, cast
from urllib.parse import parse_qsl, urlsplit

import redis
from redis import exceptions
from redis.backoff import NoBackoff
from redis.retry import Retry

from models_store.cache.faults import FAULTS, RETRY_SECONDS, TIMEOUT_SECONDS, Fault

logger = logging.getLogger("sparsefuse")

_DEADLINE_SECONDS = 1.5 * TIMEOUT_SECONDS
_LOG_AGAIN_SECONDS = 3600

Value = TypeVar("Value")


class UnusableError(Exception):
    """Redis cannot be used for this call, and the caller must do without it."""


def check_url(url: str) -> None:
    """Raise a ValueError if `url` is not a usable Redis URL.

    The message repeats no part of it, since any part may be a misplaced password.
    """
    try:
        redis.ConnectionPool.from_url(url).make_connection()  # this does not connect
        is_sound = url.startswith("unix://") or not _is_cut_inside_password(url)
    except (ValueError, TypeError, exceptions.RedisError):
        is_sound = False
    if not is_sound:
        raise ValueError(
            "it must look like redis://user:password@host:6379/0, or start with rediss:// or unix://; "
            "in a password, write / as %2F, ? as %3F, # as %23, [ as %5B and ] as %5D"
        )


def _is_cut_inside_password(url: str) -> bool:
    """Whether a bare /, ? or # in the password has ended the host early, which leaves the @ further on."""
    parts = urlsplit(url)
    options = [name for name, _ in parse_qsl(parts.query, keep_blank_values=True)]
    return any("@" in part for part in (parts.path, parts.fragment, *options))


class Connection:
    """A Redis client whose commands have a deadline, and fail only with `UnusableError`."""

    def __init__(self, url: str, on_fault: Callable[[Fault], None]) -> None:
        check_url(url)
        self._client = redis.Redis.from_url(
            url, socket_timeout=TIMEOUT_SECONDS, socket_connect_timeout=TIMEOUT_SECONDS, retry=Retry(NoBackoff(), 0)
        )
        # Socket timeouts do not cover name look-ups or a trickling reply, so commands run on threads of their own.
        self._commands = ThreadPoolExecutor(8, "redis")
        self._on_fault = on_fault
        self._retry_at = 0.0
        self._quiet_until: dict[Fault, float] = {}
        self._logging = threading.Lock()

    def close(self) -> None:
        """Stop the threads that run commands, and disconnect."""
        self._commands.shutdown(cancel_futures=True)
        self._client.close()

    def call(self, command: str, *arguments: Any, **options: Any) -> Any:
        """Run the redis-py method named `command`."""
        return self._guarded(lambda: getattr(self._client, command)(*arguments, **options))

    def capacity(self) -> float:
        """Ask for Redis's maxmemory in bytes. It is infinite if there is none, or if this user may not ask."""

        def ask() -> float:
            with suppress(exceptions.ResponseError):
                return cast(dict[str, int], self._client.info("memory")).get("maxmemory") or math.inf
            return math.inf

        return self._guarded(ask)

    def report(self, fault: Fault) -> None:
        """Count a fault, and log it unless the same kind was logged in the last hour."""
        self._on_fault(fault)
        with self._logging:
            if time.monotonic() < self._quiet_until.get(fault, 0):
                return
            self._quiet_until[fault] = time.monotonic() + _LOG_AGAIN_SECONDS
        logger.warning("working without Redis where needed: %s", FAULTS[fault], extra={"fields": {"cause": fault}})

    def _guarded(self, command: Callable[[], Value]) -> Value:
        if time.monotonic() < self._retry_at:
            raise UnusableError
        try:
            return self._commands.submit(command).result(_DEADLINE_SECONDS)
        except Exception as error:
            if not isinstance(error, exceptions.ResponseError):  # a refusal is quick, but silence costs time
                self._retry_at = time.monotonic() + RETRY_SECONDS
            self.report(_fault_of(error))
            raise UnusableError from error


def _fault_of(error: Exception) -> Fault:
    match error:
        case exceptions.AuthenticationError() | exceptions.NoPermissionError():
            return "denied"
        case exceptions.OutOfMemoryError():
            return "full"
        case exceptions.ResponseError():
            return "wrong_database" if "DB index" in str(error) else "refused"
        case exceptions.TimeoutError() | TimeoutError():
            return "timeout"
    return "unreachable"
