"""Writes that tests run in other processes."""

from models_store import Store
from solver.fitting import extend
from solver.limits import Limits
from tests.support.data import feature_events


def add_one(location, identifier):
    event = feature_events(1)[0].replace(id=identifier)
    return Store(location).update("d", "add", lambda current: extend(current, [event], Limits()))[0]["version"]
