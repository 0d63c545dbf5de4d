"""From labelled events to the current version of a dictionary. A request and a job go the same way."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from models_store import DamagedError, NotFoundError, Store
from solver import Dictionary, Event, Recipe, fit
from solver.common.limits import Limits
from solver.common.options import Options
from solver.confidence.conformal import ConformalCalibration
from solver.curation.replacement import losses


class Plan(Options):
    """All of an upload but its events."""

    recipe: Recipe
    calibration: ConformalCalibration | None = None
    """That of an export from the first release, which cannot be made again."""

    def carried_out(self, events: Sequence[Event], limits: Limits) -> Dictionary:
        dictionary = fit(events, self.recipe, limits)
        return replace(dictionary, calibration=self.calibration, tuned=True) if self.calibration else dictionary


def publish(store: Store, name: str, dictionary: Dictionary) -> tuple[dict[str, Any], bool, list[str]]:
    """Its summary, whether it is a new version, and warnings of what it replaces."""
    dropped = _what_is_dropped(store, name, dictionary)
    return *store.put(name, dictionary), dropped


def _what_is_dropped(store: Store, name: str, successor: Dictionary) -> list[str]:
    with suppress(NotFoundError, DamagedError):
        current = store.get(name)
        if lost := losses(current.dictionary, successor):
            return [
                f"this replaces version {current.number}, and drops {', and '.join(lost)}; "
                f"to keep that, roll back to version {current.number} and add or correct events instead"
            ]
    return []
