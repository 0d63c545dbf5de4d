"""The steps of an upload, from labelled events to a stored version. Requests and jobs share them."""

from contextlib import suppress
from typing import Any

from app.core.events import ManyEventsFields, gather
from app.readers.file import File, Reading
from app.settings import Settings
from models_store import DamagedError, NotFoundError, Store
from models_store.codec import UploadOptions
from solver import Dictionary, Recipe
from solver.curation.replacement import losses


class Upload(ManyEventsFields, Recipe):
    """Labelled events, and the options for learning them."""


def read_upload(fields: Upload, files: list[File], settings: Settings) -> tuple[UploadOptions, Reading]:
    """Read an upload's options and events. The request's options override those in its files, such as an export."""
    reading = gather(fields.events, fields, files, settings)
    reading.events = reading.distinct_events()
    given = {option: getattr(fields, option) for option in Recipe.model_fields.keys() & fields.model_fields_set}
    recipe = reading.options.recipe.model_copy(update=given)
    return reading.options if recipe == reading.options.recipe else UploadOptions(recipe=recipe), reading


def publish(store: Store, name: str, dictionary: Dictionary) -> tuple[dict[str, Any], bool, list[str]]:
    """Store a dictionary as the current version.

    Return its summary, whether it is a new version, and warnings about what is lost with the version it replaces.
    """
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
