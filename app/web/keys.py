"""The service's two keys, and what each may do."""

import hashlib
import hmac

from pydantic import SecretStr

from app.settings import Settings
from app.web.problems import RefusedError


class Keys:
    """The full and the read-only API key, against which a client's key is checked."""

    def __init__(self, settings: Settings) -> None:
        self._full, self._read_only = _digest(settings.api_key), _digest(settings.read_only_api_key)

    @property
    def are_set(self) -> bool:
        """Whether either key is configured."""
        return bool(self._full or self._read_only)

    def check(self, key: str, needs_full_key: bool, how: str) -> None:
        """Raise a 401 for a wrong key, or a 403 for the read-only key where the full one is needed.

        `how` tells the client, in the error, where to send a key.
        """
        # Digests are compared, so that not even a key's length shows in the time taken.
        offered = hashlib.sha256(key.strip().encode(errors="replace")).digest()
        full, read_only = hmac.compare_digest(offered, self._full), hmac.compare_digest(offered, self._read_only)
        if not full and not read_only:
            raise RefusedError(401, "unauthorized", f"the key is missing or wrong; send it {how}")
        if needs_full_key and not full:
            raise RefusedError(
                403, "read_only_key", "this key may only classify and read dictionaries; use the full key"
            )


def _digest(key: SecretStr | None) -> bytes:
    return hashlib.sha256(key.get_secret_value().encode()).digest() if key else b""
