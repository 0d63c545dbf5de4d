"""The steps of an upload, from labelled events to a stored version. Requests and jobs share them."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Any

from pydantic import Field, StrictBool

from app.core.events import ManyEventsFields, gather
from app.readers.file import File, Reading
from app.settings import Settings
from models_store import DamagedError, NotFoundError, Store, Version
from models_store.codec import UploadOptions, events_digest
from models_store.write_options import WriteOptions
from solver import Dictionary, Recipe
from solver.common.options import Options
from solver.curation.replacement import losses
from solver.frontend.encoder import Encoder
from solver.frontend.kinds import Fused
from solver.learning.fitting import with_roles_settled
from solver.learning.training_set import training_set
from solver.tuning.options import TuneOptions


class Staging(Options):
    """Whether a new version goes live, and what to say of it."""

    activate: StrictBool = True
    """With false, the version is staged: it is stored, and the current one stays."""
    note: Annotated[str, Field(max_length=1000)] | None = None
    """Why the version was made. Its summary keeps that."""

    def applied_to(self, options: WriteOptions) -> WriteOptions:
        """Add these fields to the options of a write."""
        return replace(options, activate=self.activate, note=self.note or None)


class Upload(Staging, ManyEventsFields, Recipe):
    """Labelled events, and the options for learning them."""


def read_upload(fields: Upload, files: list[File], settings: Settings) -> tuple[UploadOptions, Reading]:
    """Read an upload's options and events. The request's options override those in its files, such as an export.

    The reading keeps a dictionary that came `fitted` only if neither its events nor its options have been changed.
    """
    reading = gather(fields.events, fields, files, settings)
    reading.events = reading.distinct_events()
    given = {option: getattr(fields, option) for option in Recipe.model_fields.keys() & fields.model_fields_set}
    recipe = reading.options.recipe.model_copy(update=given)
    fitted = reading.fitted
    if fitted and (recipe != fitted.recipe or events_digest(reading.events) != events_digest(fitted.events)):
        reading.fitted = None
        reading.warnings.append("the file's events were learned again, since other options or events came with it")
    return reading.options if recipe == reading.options.recipe else UploadOptions(recipe=recipe), reading


def learned(
    options: UploadOptions, reading: Reading, settings: Settings, obtain: Callable[[str], Encoder]
) -> Dictionary:
    """Learn an upload that did not come fitted. If it needs an encoder, `obtain` gets the model of the settings."""
    if reading.fitted:
        return reading.fitted
    if options.recipe.is_pretrained:
        check_upload(options, reading, settings)  # before any download
    options = options.with_encoder(lambda: obtain(settings.pretrained_model))
    return options.fit(reading.events, settings, reading.marked)


def check_upload(options: UploadOptions, reading: Reading, settings: Settings) -> None:
    """Refuse what is plainly wrong with an upload, without learning it."""
    events, recipe, _ = with_roles_settled(reading.events, options.recipe, reading.marked, settings)
    training_set(events, recipe, settings)


def ready_to_tune(dictionary: Dictionary, options: TuneOptions, obtain: Callable[[], Encoder]) -> Dictionary:
    """Give a dictionary an encoder, if its tuning asks for the pretrained views and it has none."""
    if not (isinstance(options.features, Fused) and options.features.pretrained) or dictionary.recipe.encoder:
        return dictionary
    return replace(dictionary, recipe=dictionary.recipe.with_encoder(obtain()))


def publish(
    store: Store, name: str, dictionary: Dictionary, options: WriteOptions
) -> tuple[dict[str, Any], bool, list[str]]:
    """Store a dictionary as a version.

    Return its summary, whether it is a new version, and warnings about what is lost with the version it replaces.
    """
    warnings = []
    if (current := readable_current(store, name)) and (loss := loss_in_replacing(current, dictionary)):
        advice = f"to keep that, roll back to version {current.number} and add or correct events instead"
        warnings = [f"{loss}; {advice}" if options.activate else f"if promoted, {loss}"]
    return *store.put(name, dictionary, options), warnings


def readable_current(store: Store, name: str) -> Version | None:
    """Load the current version, unless there is none or it is damaged. Either may be replaced."""
    with suppress(NotFoundError, DamagedError):
        return store.get(name)
    return None


def loss_in_replacing(replaced: Version, successor: Dictionary) -> str | None:
    """Say what is lost, if anything, when `successor` takes the place of a version."""
    lost = losses(replaced.dictionary, successor)
    return f"this replaces version {replaced.number}, and drops {', and '.join(lost)}" if lost else None
