"""Reading the files of one source into recordings, with the names, rates and labels that the request gives them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

from app.readers.clocks.starts import began_at
from app.readers.cutting import with_options_applied
from app.readers.file import ReadContext, tolerated, unreadable
from app.readers.folders import Source
from app.readers.formats.catalogue import SOUND_FORMATS, format_of, read_file
from app.readers.formats.content import Content
from app.readers.marks import Mark, spans_of
from app.readers.naming import as_mono, joined_sensors, needs_mono, selected
from app.readers.simultaneous import CUT_TO_SHARED_TIME, Trace, shared_time, start_together
from app.readers.tables import spans
from app.readers.tables.cells import Cells
from app.readers.tables.tags import chosen_position, tag_of
from solver import Event, InvalidInputError
from solver.common.errors import located, quote, quote_all
from solver.events.event import LONGEST_NAME, checked_text, units_by_channel
from solver.events.names import are_unnamed, find_names, renamed, unnamed
from solver.events.recording import Recording, Span
from solver.events.units import Units

_UNNAMED_REGION = re.compile(r"(marker|region|range|cue|loop|slice|track)\W*\d*", re.IGNORECASE)


def read_source(source: Source, context: ReadContext) -> Content:
    """Read a source's files into recordings with their spans. If they cannot be read, the event has a `defect`."""
    try:
        content = with_channel_options(_read(source, context), context)
        marks = _regions(content, source, context) if source.marks is None else source.marks
        if marks is not None:
            content.recordings = [_marked(content.recordings, marks, source, context)]
    except InvalidInputError as error:
        return Content.of([unreadable(error, source.id or None)], "unreadable")
    return replace(content, recordings=[with_options_applied(one, context) for one in content.recordings])


def with_channel_options(content: Content, context: ReadContext) -> Content:
    """Apply the options for the label channel, the channels, the units and the rate to each recording."""

    def changed(recording: Recording) -> Recording:
        recording = _with_labels_taken_out(recording, len(content.recordings) == 1, context)
        event = recording.event
        asked = partial(_event_with_channel_options, event, content.format in SOUND_FORMATS, context)
        return recording.with_event(tolerated(context.keep_going, asked, event.id))

    return replace(
        content, recordings=list(map(changed, content.recordings)), marked=list(map(changed, content.marked))
    )


def _read(source: Source, context: ReadContext) -> Content:
    # A header that names its format says more than the bare bytes beside it would.
    for _, file in source.files:
        if format_of(file).refusal and format_of(file).name != "binary":
            read_file(file, context)
    contents = [read_file(file, context) for _, file in source.files]
    first = contents[0]
    if any(len(content.recordings) > 1 for content in contents) or first.options:
        if len(contents) > 1:
            raise InvalidInputError("a file of many events cannot be one sensor of an event; send it on its own")
        # A data set's own labels count; its folder is only where it lies.
        return replace(first, recordings=[_with_folder_label(one, source) for one in first.recordings])
    with located(f"event {quote(source.id)}" if source.id else None):
        recording = _one_recording(_simultaneous(contents, context), source, context)
        event, given_label = recording.event, source.fields.get("label")
        if source.is_listed and given_label:
            recording = replace(recording, spans=None)
        if source.overrides_label and given_label and event.label not in (None, given_label):
            context.warn("a folder or a manifest counts over the label inside a file")
            event = event.replace(label=None)
        event = _completed(event, {**source.fields, "id": source.id[-LONGEST_NAME + 8 :]})
        recording = replace(recording, event=event, began=_began(recording, contents, source))
        return Content([recording], format=first.format, regions=first.regions)


def _began(recording: Recording, contents: list[Content], source: Source) -> datetime | None:
    if starts := [content.start for content in contents if content.start is not None]:
        with suppress(ValueError, OverflowError, OSError):
            return datetime.fromtimestamp(max(starts), UTC)
    times = recording.times if isinstance(recording, spans.TableRecording) else None
    return began_at(source.files[0][1], None if times is None else float(times[0]))


def _simultaneous(contents: list[Content], context: ReadContext) -> list[Recording]:
    """Take the recording of each file. Where all say when they start, cut them to the time that they share."""
    parts = [content.recordings[0] for content in contents]
    traces = [
        Trace(content.start, part.rate, part.samples)
        for content, part in zip(contents, parts, strict=True)
        if content.start is not None and part.rate
    ]
    if len(traces) < len(parts) or start_together(traces):
        return parts
    if (shared := shared_time(traces)) is None:
        raise InvalidInputError(
            'its files were not recorded at the same time; if each is an event, set "files" to "events"'
        )
    context.warn(CUT_TO_SHARED_TIME)
    cuts = [part.cut(Span(kept.start, kept.stop, None)) for part, kept in zip(parts, shared, strict=True)]
    return [Recording(part.event.replace(channels=cut.channels)) for part, cut in zip(parts, cuts, strict=True)]


def _one_recording(parts: list[Recording], source: Source, context: ReadContext) -> Recording:
    if not source.by_sensor:
        return parts[0]
    event = joined_sensors(
        [(sensor, part.event) for (sensor, _), part in zip(source.files, parts, strict=True)], context
    )
    leading = max(parts, key=lambda part: (part.spans is not None, part.samples))
    return leading.with_event(event)


def _with_folder_label(recording: Recording, source: Source) -> Recording:
    event = recording.event
    return replace(recording, event=_completed(event, source.fields)) if event.label is None else recording


def _regions(content: Content, source: Source, context: ReadContext) -> list[Mark] | None:
    """Turn the regions within a sound file into marks, unless a class folder or a manifest labels the whole of it."""
    if not content.regions or context.options.split == "none":
        return None
    if source.overrides_label:
        context.warn("left out the regions that are marked within a sound file, since a folder or a manifest labels it")
        return None
    if _are_leftovers(content.regions, content.recordings[0]):
        context.warn("left out the regions within a sound file, since they look like an editor's leftovers")
        return None
    context.warn('took the regions that are marked within a sound file; to keep it whole, set "split" to "none"')
    return [
        Mark(span.start, span.stop, span.label, f"region {quote(span.label)}", "samples") for span in content.regions
    ]


def _are_leftovers(regions: Sequence[Span], recording: Recording) -> bool:
    """Whether an editor merely left the regions behind.

    They are then one selection, were never named, or belong to the longer file that this one was cut from.
    """
    lack_names = all(_UNNAMED_REGION.fullmatch(str(region.label)) for region in regions)
    return len(regions) == 1 or lack_names or any(region.start >= recording.samples for region in regions)


def _marked(recordings: list[Recording], marks: list[Mark], source: Source, context: ReadContext) -> Recording:
    recording = recordings[0]
    if len(recordings) > 1 or not (recording.event.is_raw or recording.event.defect):
        raise InvalidInputError(f"stretches of {quote(source.id)} are labelled, but it is not one recording")
    if recording.event.defect:
        return recording
    return replace(recording, spans=spans_of(marks, recording, context))


def _completed(event: Event, fields: dict[str, str]) -> Event:
    return event.replace(**{k: checked_text(k, v) for k, v in fields.items() if v and getattr(event, k) is None})


def _event_with_channel_options(event: Event, is_sound: bool, context: ReadContext) -> Event:
    if event.defect:
        return event
    event = selected(event, context)
    if is_sound and needs_mono(event.channels, context):
        event = as_mono(event, context)
    return _with_given_units(_with_given_rate(event, context), context)


def _with_given_units(event: Event, context: ReadContext) -> Event:
    given = context.options.units
    if not given or not event.is_raw:
        return event
    if isinstance(given, dict):
        given = _under_own_names(given, event, context)
    return event.replace(units=event.units | units_by_channel(given, event.channels))


def _under_own_names(units: Units, event: Event, context: ReadContext) -> Units:
    """Key the units by the event's own channel names.

    They may be given by the dictionary's names, also for a channel that this event lacks.
    """
    is_by_position = are_unnamed(event.channels) and len(event.channels) == len(context.channels)
    positions = dict(zip(context.channels, event.channels, strict=True)) if is_by_position else {}
    in_dictionary = find_names(units, context.channels)
    own = {name: positions.get(known) for name, known in in_dictionary.items()} | find_names(units, event.channels)
    return {found: unit for name, unit in units.items() if (found := own.get(name, name))}


def _with_given_rate(event: Event, context: ReadContext) -> Event:
    given = context.options.sample_rate
    if not given or not event.is_raw:
        return event
    rates = (
        {name: given[name] for name in event.channels if name in given}
        if isinstance(given, dict)
        else dict.fromkeys(event.channels, given)
    )
    for name, rate in rates.items():
        if abs(event.rates.get(name, rate) / rate - 1) > 0.01:
            context.warn(f'a file states a sample rate of {event.rates[name]:g} Hz, which counts over "sample_rate"')
    return event.replace(rates=rates | event.rates)


def _with_labels_taken_out(recording: Recording, is_alone: bool, context: ReadContext) -> Recording:
    """Turn a channel that holds labels into the recording's spans or label.

    Without `label_column`, this is done only in a file that holds one recording, which `is_alone` says. A table's
    labels are found among its columns instead.
    """
    event, asked = recording.event, context.options.label_column
    names = list(event.channels)
    if isinstance(recording, spans.TableRecording) or not event.is_raw or context.has_other_labels:
        return recording
    if asked is None:
        name = _likely_labels(recording, context) if is_alone and len(names) > 1 else None
    elif (position := chosen_position(names, asked)) is not None and len(names) > 1:
        name = names[position]
    else:
        raise InvalidInputError(f'"label_column" names {quote(asked)}, but the channels are {quote_all(names)}')
    if name is None:
        return recording

    runs = spans.runs(Cells.of_numbers(event.channels[name]))
    if not spans.are_long_enough(runs) or len(event.channels[name]) != recording.samples:
        raise InvalidInputError(f'{quote(name)} does not label each sample; set "label_column" to another')
    kept = [other for other in names if other != name]
    event = renamed(event, dict(zip(kept, unnamed(len(kept)) if are_unnamed(names) else kept, strict=True)))
    if len(runs) == 1:
        return replace(recording, event=event.replace(label=event.label or runs[0].label))
    return replace(recording, event=event, spans=runs)


def _likely_labels(recording: Recording, context: ReadContext) -> str | None:
    """Find the channel that looks like labels and is named like them. Others that look like labels get a warning."""
    channels = recording.event.channels
    accepted = context.wanted_channels(channels)
    likely = [name for name, values in channels.items() if name not in accepted and spans.looks_like_labels(values)]
    named = next((name for name in likely if tag_of(name) == "label"), None)
    for name in likely:
        if name != named:
            context.warn(spans.likely_labels_warning(f"channel {quote(name)}", name.removeprefix("#")))
    return named
