"""Labels that lie among the channels of an array or a set of variables. A table's are found among its columns."""

from dataclasses import replace

from app.readers.file import Context
from app.readers.tables import spans
from app.readers.tables.cells import Cells
from app.readers.tables.tags import chosen_position, tag_of
from solver import InvalidInputError
from solver.common.errors import quote, quote_all
from solver.events.names import are_unnamed, renamed, unnamed
from solver.events.recording import Recording


def _with_labels_taken_out(recording: Recording, is_alone: bool, context: Context) -> Recording:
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


def _likely_labels(recording: Recording, context: Context) -> str | None:
    """Find the channel that looks like labels and is named like them. Others that look like labels get a warning."""
    channels = recording.event.channels
    accepted = context.wanted_channels(channels)
    likely = [name for name, values in channels.items() if name not in accepted and spans.looks_like_labels(values)]
    named = next((name for name in likely if tag_of(name) == "label"), None)
    for name in likely:
        if name != named:
            context.warn(spans.likely_labels_warning(f"channel {quote(name)}", name.removeprefix("#")))
    return named
