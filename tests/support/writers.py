"""Writes that tests share, or run in other processes."""

from models_store import Store
from solver.common.limits import Limits
from solver.learning.extension import extend
from tests.support.data import feature_events


def add_one(store, identifier):
    """`store` may be a location, for a writer in another process."""
    store = store if isinstance(store, Store) else Store(store)
    event = feature_events(1)[0].replace(id=identifier)
    return store.update("d", "add", lambda current: extend(current, [event], Limits()))[0]["version"]
