"""Making and revoking named keys. All of it needs the full key."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

from sparsefuse.client import records
from sparsefuse.client.bodies import body_of
from sparsefuse.client.routes.common import Routes, escaped


class KeyRoutes(Routes):
    """The client's methods for managing named keys."""

    def create_key(
        self,
        name: str,
        role: str,
        dictionaries: str | Iterable[str] | None = None,
        *,
        expires: datetime | timedelta | str | None = None,
    ) -> records.NewKey:
        """Make a key with the role "classify", "read" or "write", for these dictionaries or for all.

        Its secret is the result's `key`, and cannot be had again. `expires` is a time, by default in the local zone,
        or how long from now.
        """
        if isinstance(expires, timedelta):
            expires = datetime.now(UTC) + expires
        if isinstance(expires, datetime):
            expires = expires.astimezone(UTC).isoformat()
        if isinstance(dictionaries, str):
            dictionaries = [dictionaries]
        scope = None if dictionaries is None else list(dictionaries)
        body = body_of({"name": name, "role": role, "dictionaries": scope, "expires": expires})
        return self._service.fetch(records.NewKey, "POST", "/keys", body, repeatable=False)

    def keys(self) -> list[records.NamedKey]:
        """List the named keys, without their secrets."""
        return self._service.fetch(records.KeyList, "GET", "/keys").keys

    def revoke_key(self, name: str) -> None:
        """Revoke a key, and end its streams. Once this returns, no replica accepts it."""
        self._service.delete(f"/keys/{escaped(name)}")
