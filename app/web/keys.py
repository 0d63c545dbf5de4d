"""Who is calling: the keys that a worker knows, and what each may do."""

import asyncio
import hmac
import logging
import math
import threading
import time
from dataclasses import dataclass, field
from typing import Literal

from app.monitoring.logs import annotate
from app.settings import Settings
from app.web.problems import RefusedError
from models_store.keys import SECRET_PREFIX, KeySet, KeyStore, NamedKey, Role, digest_of
from solver import SparsefuseError
from solver.common.errors import quote

logger = logging.getLogger("sparsefuse")

RoleOrFull = Role | Literal["full"]
_ROLES: tuple[RoleOrFull, ...] = ("classify", "read", "write", "full")

# A worker trusts its copy of the keys for this long. A revocation waits as long before it answers.
TRUSTED_SECONDS = 1.0
_REFRESH_SECONDS = 0.4
# After this long without a named key, a worker stops asking the store.
_IDLE_SECONDS = 3600


@dataclass(frozen=True)
class Caller:
    """The key that a request came with: its name, its role and the dictionaries that it may use."""

    name: str | None
    role: RoleOrFull
    dictionaries: list[str] | None = None
    """None means all."""
    secret: str | None = field(default=None, repr=False)
    """That of a named key, which a stream checks again as it goes on."""

    def may_use(self, dictionary: str) -> bool:
        """Whether the dictionary is within this key's scope."""
        return self.dictionaries is None or dictionary in self.dictionaries

    def check_scope(self, dictionary: str) -> None:
        """Raise a 403 for a dictionary outside the scope. The answer is the same whether that exists or not."""
        if not self.may_use(dictionary):
            raise RefusedError(
                403, "forbidden", f"the key {quote(self.name)} is not for that dictionary; use one that is"
            )

    def check_role(self, needed: RoleOrFull) -> None:
        """Raise a 403 if this key's role is below the one that is needed."""
        if _ROLES.index(self.role) >= _ROLES.index(needed):
            return
        if self is _READ_ONLY:
            raise RefusedError(
                403, "read_only_key", "this key may only classify and read dictionaries; use the full key"
            )
        advice = "use the full key" if needed == "full" else f"use one with the role {needed}"
        raise RefusedError(403, "forbidden", f"the key {quote(self.name)} has only the role {self.role}; {advice}")


# No named key can have a name in brackets.
_FULL, _READ_ONLY = Caller("(full)", "full"), Caller("(read-only)", "read")
ANYONE = Caller(None, "write")
"""The caller where no key is set."""
NOBODY = Caller(None, "classify", dictionaries=[])
"""The caller who has shown no key, though keys are set."""


class Keys:
    """Tells callers by their keys: the two of the settings, and the named ones in the store.

    While named keys are in use, a thread keeps a copy of them fresh, so that no request waits for the store.
    """

    def __init__(self, settings: Settings, store: KeyStore) -> None:
        self.store = store
        given = [(settings.api_key, _FULL), (settings.read_only_api_key, _READ_ONLY)]
        self._from_settings = [(digest_of(key.get_secret_value()), caller) for key, caller in given if key]
        self._named: KeySet | None = None
        self._read_at = self._used_at = -math.inf
        self._reading, self._closing = threading.Lock(), threading.Event()
        threading.Thread(target=self._keep_fresh, name="keys", daemon=True).start()

    def close(self) -> None:
        """Stop refreshing the copy."""
        self._closing.set()

    @property
    def are_set(self) -> bool:
        """Whether the settings have a key. Without one, no key is asked for."""
        return bool(self._from_settings)

    async def identify(self, secret: str, how: str) -> Caller:
        """Find the caller who has this key, or raise a 401. `how` tells the client, in the error, where to send it."""
        secret = secret.strip()
        # Digests are compared, so that not even a key's length shows in the time taken.
        offered = digest_of(secret)
        for digest, caller in self._from_settings:
            if hmac.compare_digest(offered, digest):
                return caller
        key = await self._find_fresh(secret) if secret.startswith(SECRET_PREFIX) else None
        if key is None:
            raise RefusedError(401, "unauthorized", f"the key is missing, wrong or revoked; send it {how}")
        self._accept(key)
        return Caller(key.name, key.role, key.dictionaries, secret)

    def check_still_valid(self, caller: Caller) -> None:
        """Raise a 401 if the caller's key has expired, or is known to be revoked. It never waits for the store."""
        if caller.secret is None:
            return
        if (key := self._find(caller.secret)) is None:
            raise RefusedError(401, "key_revoked", f"the key {quote(caller.name)} has been revoked")
        self._accept(key)

    def _find(self, secret: str) -> NamedKey | None:
        return self._named.find(secret) if self._named else None

    async def _find_fresh(self, secret: str) -> NamedKey | None:
        """Find a named key, and ask the store first if the copy is too old or lacks it: it may be brand new."""
        asked_at = time.monotonic()
        # In this order, since the thread replaces the copy before it notes the time.
        if asked_at - self._read_at <= TRUSTED_SECONDS and (key := self._find(secret)):
            return key
        await asyncio.to_thread(self._refresh, asked_at)
        return self._find(secret)

    def _accept(self, key: NamedKey) -> None:
        """Raise a 401 if the key has expired, and otherwise note that named keys are in use."""
        if key.has_expired:
            annotate(key=key.name)
            raise RefusedError(401, "key_expired", f"the key {quote(key.name)} expired at {key.expires}; get a new one")
        self._used_at = time.monotonic()

    def _refresh(self, since: float) -> None:
        """Make the copy at least as new as `since`. Those who ask at the same time share one look-up."""
        with self._reading:
            if self._read_at < since:
                started = time.monotonic()
                self._named = self.store.read(self._named)
                self._read_at = started

    def _keep_fresh(self) -> None:
        while not self._closing.wait(_REFRESH_SECONDS):
            if time.monotonic() - self._used_at < _IDLE_SECONDS:
                try:
                    self._refresh(time.monotonic())
                except SparsefuseError as error:  # the next request tries again, and reports it
                    logger.debug("the keys cannot be read: %s", error)
