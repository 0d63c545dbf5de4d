"""Events as requests carry them: in JSON fields, or in files."""

from collections.abc import Sequence
from functools import partial
from typing import Annotated, Any

from pydantic import Field, WithJsonSchema

from app.core.json_values import to_array
from app.readers.collection import read_files
from app.readers.file import DictionaryInfo, File, LabelText, Rate, Reading, ReadOptions, Text, Unit, tolerated
from app.settings import Settings
from solver import Dictionary, Event, InvalidInputError
from solver.common.arrays import Array
from solver.common.cancellation import check_cancelled
from solver.common.errors import located, quote_all
from solver.common.options import Options
from solver.events.event import checked_text
from solver.events.names import find_names
from solver.events.recording import Recording

_ALSO_FOR_JSON = ("sample_rate", "units", "background_label", "keep_going")
_NUMBERS = {"type": "array", "items": {"type": "number"}, "minItems": 1}
# Pydantic passes the arrays through: converting them a row at a time is many times faster.
Samples = Annotated[Any, WithJsonSchema(_NUMBERS)]
Rows = Annotated[Any, WithJsonSchema({"anyOf": [_NUMBERS, {"type": "array", "items": _NUMBERS, "minItems": 1}]})]


class EventFields(Options):
    """One event, given either as raw signals or as ready features."""

    signals: dict[str, Samples] | None = None
    """Raw samples per channel."""
    segments: dict[str, Rows] | None = None
    """Ready features per sensor, one row per segment."""
    sample_rate: Rate | None = None
    """In Hz, for all channels or for each."""
    units: Unit | None = None
    """Such as "m/s^2", for all channels or for each."""
    id: Text | None = None
    """Your own name for it."""


class LabelledEventFields(EventFields):
    """One event, with the label and the group that learning and evaluation use."""

    label: LabelText | None = None
    """Its class."""
    group: Text | None = None
    """The run or subject that cross-validation keeps together."""


class ManyEventsFields(ReadOptions):
    """The fields of a request that carries several events, as JSON or in files."""

    events: Annotated[list[LabelledEventFields], Field(fail_fast=True)] | None = None
    """The events, unless they come in files."""


def to_event(fields: EventFields, settings: Settings, shared: ReadOptions | None = None) -> Event:
    """Build an event from its JSON fields. `shared` has the default rate and units of all the request's events."""

    def arrays(given: dict[str, Any] | None) -> dict[str, Array] | None:
        settings.check("max_sensors", len(given or {}), "sensors in one event", "send fewer")
        return None if given is None else {name: to_array(name, values) for name, values in given.items()}

    def own(name: str) -> Any:
        value = getattr(shared, name, None)
        if isinstance(value, dict):
            value = {own: value[channel] for channel, own in find_names(value, fields.signals or {}).items()}
        return getattr(fields, name) or value

    event = Event(
        signals=arrays(fields.signals),
        segments=arrays(fields.segments),
        sample_rate=own("sample_rate"),
        units=own("units"),
        id=fields.id,
        label=getattr(fields, "label", None),
        group=getattr(fields, "group", None),
    )
    if len(event.empty) == len(event.channels):
        raise InvalidInputError(f"sensor {quote_all(event.empty)} holds NaN or null throughout; send numbers")
    return event


def gather(
    listed: Sequence[EventFields] | None,
    options: ReadOptions,
    files: list[File],
    settings: Settings,
    dictionary: Dictionary | None = None,
    keep_going: bool = False,
    needs_events: bool = True,
) -> Reading:
    """Read a request's events, from its JSON fields or from its files.

    `dictionary` is the one that they are for. With `keep_going`, a bad event is returned with its defect instead of
    raising. Unless it `needs_events`, recordings in which nothing is marked will do.
    """
    if listed is not None and files:
        raise InvalidInputError('the request has events both in its fields and in "file" parts; send one or the other')
    if files:
        known = known_of(dictionary) if dictionary else None
        reading = read_files(files, options, settings, known, keep_going, needs_events)
        if dictionary and dictionary.rates and any(event.is_raw and not event.rates for event in reading.events):
            reading.warnings.append(
                'a file has no sample rate, so the dictionary\'s was assumed; if wrong, give "sample_rate"'
            )
        return reading
    if not listed:
        raise InvalidInputError('there are no events; send them as JSON, or as form parts named "file"')
    given = [name for name in ReadOptions.model_fields if getattr(options, name) not in (None, "", [], {})]
    if for_files := [name for name in given if name not in _ALSO_FOR_JSON]:
        raise InvalidInputError(f'"{for_files[0]}" applies to files only; leave it out')
    events = []
    tolerates_defects = keep_going or bool(options.keep_going)
    for index, fields in enumerate(listed):
        check_cancelled()
        with located(f"event {index}" if len(listed) > 1 else None):
            events.append(tolerated(tolerates_defects, partial(to_event, fields, settings, options), fields.id))
    reading = Reading(events, recordings=list(map(Recording, events)))
    return reading if keep_going else _without_defects(reading)


def known_of(dictionary: Dictionary) -> DictionaryInfo:
    """Give what the readers may know of a dictionary."""
    return DictionaryInfo(dictionary.sensors, dictionary.rates, dictionary.classes, dictionary.events[0])


def _without_defects(reading: Reading) -> Reading:
    causes = [f"{event.place(index)}: {event.defect}" for index, event in enumerate(reading.events) if event.defect]
    if len(causes) == len(reading.events):
        raise InvalidInputError(causes[0])
    kept = [recording for recording in reading.recordings if not recording.event.defect]
    return Reading([one.event for one in kept], [f"left out {cause}" for cause in causes], recordings=kept)


def read_one_event(fields: Any, files: list[File], dictionary: Dictionary, settings: Settings) -> Reading:
    """Read the single event of a request, from `fields` or from `files`, where several files are its sensors.

    It is never cut up, unless `event_index` picks one of many.
    """
    has_samples = any(getattr(fields, kind, None) is not None for kind in ("signals", "segments"))
    inline = [fields] if has_samples or not files else None
    is_whole = files and fields.event_index is None
    options = fields.model_copy(update={"files": fields.files or "sensors", "split": "none"}) if is_whole else fields
    reading = gather(inline, options, files, settings, dictionary)
    if len(reading.events) > 1:
        raise InvalidInputError(f"the request holds {len(reading.events)} events; send it to /classify/batch")
    if getattr(fields, "id", None) is not None:
        reading.events[0] = reading.events[0].replace(id=checked_text("id", fields.id))
    return reading
