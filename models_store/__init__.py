"""Immutable dictionary versions, and the caches of what is derived from them."""

from models_store.errors import DamagedError, NotFoundError, UnavailableError
from models_store.store import Store
from models_store.versions import Version

__all__ = ["DamagedError", "NotFoundError", "Store", "UnavailableError", "Version"]
