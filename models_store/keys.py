"""Named API keys, each with a role and optionally its dictionaries. Only a digest of each secret is stored.

keys/log/<n>   all the keys that there are
"""

import hashlib
import hmac
import secrets
from collections.abc import Callable
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from typing import Any, Literal

from models_store.errors import NameTakenError, NotFoundError
from models_store.files.interface import Files
from models_store.log import ConcurrentWriteError, Log, Record, retried
from solver import LimitError
from solver.common.errors import quote

SECRET_PREFIX = "sfk_"
MOST_KEYS = 1_000

Role = Literal["classify", "read", "write"]
_Entries = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class NamedKey:
    """A key without its secret: what it may do, and for how long."""

    name: str
    """It appears in the log, and in the versions and jobs that the key makes."""
    role: Role
    """What it may do. Each role includes those before it."""
    dictionaries: list[str] | None
    """Those that it may use. Null means all."""
    created: str
    """When it was made, in ISO 8601."""
    expires: str | None
    """When it stops working, in ISO 8601. Null means never."""

    @property
    def has_expired(self) -> bool:
        return self.expires is not None and datetime.fromisoformat(self.expires) <= datetime.now(UTC)


@dataclass(frozen=True)
class KeySet:
    """The named keys at one moment. Each is stored under an id, which its secret starts with."""

    record: Record

    @property
    def keys(self) -> list[NamedKey]:
        """All of them, oldest first."""
        return [NamedKey(**entry["key"]) for entry in self.record.value.get("keys", {}).values()]

    def find(self, secret: str) -> NamedKey | None:
        """Find the key that has this secret. The time taken tells nothing of how much of the secret is right."""
        identifier = secret.removeprefix(SECRET_PREFIX).partition("_")[0]
        entry = self.record.value.get("keys", {}).get(identifier)
        if entry and hmac.compare_digest(digest_of(secret), entry["digest"]):
            return NamedKey(**entry["key"])
        return None


class KeyStore:
    """Makes, reads and revokes the named keys in a store, which all its replicas share."""

    def __init__(self, files: Files) -> None:
        self.log = Log(files, "keys/log")

    def read(self, known: KeySet | None = None) -> KeySet:
        """Read the keys. When they are still the `known` ones, that costs one look-up."""
        if known and self.log.ends_with(known.record):
            return known
        return KeySet(self.log.head())

    def create(
        self, name: str, role: Role, dictionaries: list[str] | None, expires: datetime | None
    ) -> tuple[NamedKey, str]:
        """Make a key, and return it with its secret, which cannot be had again."""
        identifier = secrets.token_hex(6)
        secret = f"{SECRET_PREFIX}{identifier}_{secrets.token_hex(24)}"
        key = NamedKey(name, role, dictionaries, _as_text(datetime.now(UTC)), _as_text(expires) if expires else None)

        def with_key(entries: _Entries) -> _Entries:
            if any(entry["key"]["name"] == name for entry in entries.values()):
                raise NameTakenError(f"there is already a key {quote(name)}; choose another name, or revoke it first")
            if len(entries) >= MOST_KEYS:
                raise LimitError(f"there are {MOST_KEYS:,} keys, the limit; revoke some")
            return entries | {identifier: {"key": asdict(key), "digest": digest_of(secret)}}

        self._change(with_key)
        return key, secret

    def revoke(self, name: str) -> None:
        """Remove a key for good."""

        def without_key(entries: _Entries) -> _Entries:
            kept = {identifier: entry for identifier, entry in entries.items() if entry["key"]["name"] != name}
            if len(kept) == len(entries):
                raise NotFoundError(f"there is no key {quote(name)}; GET /keys lists those that exist")
            return kept

        self._change(without_key)

    def _change(self, change: Callable[[_Entries], _Entries]) -> None:
        def attempt() -> None:
            head = self.log.head()
            if not self.log.append(head, {"keys": change(head.value.get("keys", {}))}):
                raise ConcurrentWriteError

        retried(attempt)


def digest_of(secret: str) -> str:
    """Hash a secret. A named key has 192 random bits, so a slow hash would add nothing."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _as_text(time: datetime) -> str:
    return time.astimezone(UTC).isoformat(timespec="seconds")
