"""Cutting recordings into events: one for each labelled span or each repeat, or one for the whole."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import PurePosixPath
from statistics import median

import numpy as np

from app.readers.file import ReadContext
from app.readers.labels import label_in_name, label_key, spellings
from app.readers.marks import sample_at
from app.readers.tables.spans import TableRecording
from solver import Event
from solver.common.errors import located, quote, quote_all
from solver.detection.repeats import background_spans, repeats
from solver.events.modes import is_long, seconds_of
from solver.events.recording import Recording, Span
from solver.learning.detecting.excerpts import kept_near_marks

# Unasked, a table is split at its blank lines only into this many blocks or more, of about one length.
_FEWEST_BLOCKS, _FEWEST_ROWS_A_BLOCK, _MOST_UNEVEN = 3, 16, 3
# Up to this many repeated samples, marks may overlap as they like.
_FEW_COPIED_SAMPLES = 1_000_000


def with_options_applied(recording: Recording, context: ReadContext) -> Recording:
    """Apply `ignore_labels` and `marked_until` to a recording's spans, and give `background_label` to the rest."""
    if recording.spans is None:
        return recording
    is_ignored = _ignoring(context)
    spans = tuple(span._replace(is_ignored=span.is_ignored or is_ignored(span.label)) for span in recording.spans)
    if any(span.label for span in spans) and not all(span.label for span in spans):
        context.warn("left out stretches that are marked, but have no label")
        spans = tuple(span if span.label else span._replace(is_ignored=True) for span in spans)
    recording, background_label = replace(recording, spans=spans), context.options.background_label
    recording = replace(recording, marked_until=_marked_until(recording, context))
    return recording.with_unmarked_as(background_label) if background_label else recording


def _marked_until(recording: Recording, context: ReadContext) -> int | None:
    """Find the sample up to which the options say that the recording was searched."""
    until = context.options.marked_until
    if isinstance(until, dict):
        until = next((own for name, own in until.items() if is_called(recording, name)), None)
    if until == "last_mark":
        return max((span.stop for span in recording.marked_spans), default=0)
    if until == "end":
        return recording.samples
    return None if until is None else sample_at(until, "seconds or samples", recording, context)


def is_called(recording: Recording, name: str) -> bool:
    """Whether this is the name of a recording's file, with or without its folders and its ending."""
    path = PurePosixPath(recording.event.id or "")
    return any(f"/{own}".endswith(f"/{name}") for own in (path, path.parent / path.stem))


def is_marked(recording: Recording, context: ReadContext) -> bool:
    """Whether a recording's events are its spans."""
    is_signals = recording.event.is_raw and not recording.event.defect
    return is_signals and recording.spans is not None and context.options.split != "none"


def kept_of(recording: Recording, context: ReadContext) -> Recording:
    """Give a marked recording as a dictionary keeps it.

    An addition by `spans` picks events out. Unlike a label file, it does not say that there are no others.
    """
    if context.options.spans and context.known.classes and not context.options.background_label:
        return kept_near_marks(recording)
    return recording.excerpt(0, recording.samples)


def events_in_each(recordings: list[Recording], context: ReadContext) -> list[list[Event]]:
    """Cut each recording into its events. Takes of the background come last, since they follow the others' length."""
    are_background = [_is_background_take(recording, context) for recording in recordings]
    pairs = list(zip(recordings, are_background, strict=True))
    cut = [[] if is_background else _events_in(recording, repeats, context) for recording, is_background in pairs]
    if not any(are_background):
        return cut
    find = partial(background_spans, seconds=_usual_seconds([event for own in cut for event in own], context))
    return [
        _events_in(recording, find, context) if is_background else own
        for (recording, is_background), own in zip(pairs, cut, strict=True)
    ]


def _is_background_take(recording: Recording, context: ReadContext) -> bool:
    label, background = recording.event.label, context.options.background_label
    return bool(
        context.options.split == "bursts" and label and background and label_key(label) == label_key(background)
    )


def _usual_seconds(events: list[Event], context: ReadContext) -> float | None:
    examples: Sequence[Event | None] = events or [context.known.example]
    lengths = [seconds for event in examples if event and not event.defect and (seconds := seconds_of(event))]
    return median(lengths) if lengths else None


def _events_in(
    recording: Recording, find_bursts: Callable[[Recording], list[Span]], context: ReadContext
) -> list[Event]:
    """Cut a recording into its labelled spans or its bursts, or else return it whole as one event."""
    whole, split = recording.event, context.options.split
    if is_marked(recording, context):
        marked = recording.marked_spans
        _claim_overlap(recording, marked, context)
        return [recording.cut_as_mark(span) for span in marked]
    if whole.defect or not whole.is_raw or split == "none":
        return [_uncut(recording, context)]
    with located(f"event {quote(whole.id)}" if whole.id else None):
        spans = find_bursts(recording) if split == "bursts" else _blocks(recording, context)
    if not spans:
        return [_uncut(recording, context)]
    context.warn(f"split {quote(whole.id or 'the file')} into {len(spans)} events" + _advice_to_keep_whole(context))
    return [recording.cut(span).replace(is_span=False, group=whole.group) for span in spans]


def _claim_overlap(recording: Recording, spans: list[Span], context: ReadContext) -> None:
    """Count the samples that several spans cover against the limits, since each span is stored as its own event."""
    times_over = sum(span.stop - span.start for span in spans) / recording.samples
    if times_over <= 1:
        return
    copies = round((times_over - 1) * sum(map(len, recording.event.channels.values())))
    with located(f"event {quote(recording.event.id)}" if recording.event.id else None):
        if copies > _FEW_COPIED_SAMPLES:
            what = "its marks overlap, and each is stored whole; times that they cover the recording"
            context.settings.check("max_mark_overlap", times_over, what, "check their ends, and mark each event once")
        with located("with the samples that overlapping marks repeat"):
            context.claim_samples(copies)


def _uncut(recording: Recording, context: ReadContext) -> Event:
    if recording.spans:
        context.warn("left out the labels within the recording, since it is taken whole")
    if isinstance(recording, TableRecording) and (places := len(recording.blank_lines)):
        may_split = places > 1 and not context.options.split
        advice = '; if they lie between repeats, set "split" to "blank_lines"' if may_split else ""
        context.warn(f"skipped empty or comment rows among the samples, in {places} place{'s' * (places > 1)}{advice}")
    return recording.event


def _advice_to_keep_whole(context: ReadContext) -> str:
    return "" if context.options.split else ' at its blank lines; if it is one, set "split" to "none"'


def _blocks(recording: Recording, context: ReadContext) -> list[Span]:
    if not isinstance(recording, TableRecording) or not recording.blank_lines:
        return []
    edges = [0, *recording.blank_lines, recording.samples]
    if context.options.split or _are_repeats(recording, np.diff(edges)):
        return [Span(start, stop, None) for start, stop in pairwise(edges)]
    return []


def _are_repeats(recording: TableRecording, lengths: np.ndarray) -> bool:
    """Whether the blocks between blank lines are repeats, not packets of one recording whose clock runs on."""
    if recording.times is not None:
        steps = np.diff(recording.times)
        across = steps[np.array(recording.blank_lines) - 1]
        if np.mean((across >= 0) & (across <= _MOST_UNEVEN * np.nanmean(np.abs(steps)))) > 0.5:
            return False
    usual = np.median(lengths)
    alike = (lengths <= _MOST_UNEVEN * usual) & (_MOST_UNEVEN * lengths >= usual)
    # The last block may be one that was cut off.
    return bool(len(lengths) >= _FEWEST_BLOCKS and usual >= _FEWEST_ROWS_A_BLOCK and alike[:-1].all())


def labelled_by_name(files: list[tuple[Recording, list[Event]]], context: ReadContext) -> list[Event]:
    """Label the events of one folder by the start of their files' names, if those look like classes."""
    events = [event for _, own in files for event in own]
    names = [label_in_name(recording.event.id or "") for recording, own in files for _ in own]
    counts, classes = Counter(names), context.known.classes
    if classes:
        fit = events[0].label not in classes and all(name in classes for name in counts)
    else:
        are_long = all(map(is_long, events))
        fit = len(counts) > 1 and all(counts) and (are_long or min(counts.values()) > 1)
    if not fit:
        return events
    context.warn(f"took the labels from the names of the files: {quote_all(counts)}")
    return [event.replace(label=name) for event, name in zip(events, names, strict=True)]


def with_final_labels(events: list[Event], context: ReadContext) -> list[Event]:
    """Drop the events that are to be ignored, and give each label one spelling."""
    is_ignored = _ignoring(context)
    kept = [event for event in events if not is_ignored(event.label)]
    spelt = spellings((event.label for event in kept if event.label), context.known.classes)
    return [event.replace(label=spelt[event.label]) if event.label else event for event in kept]


def _ignoring(context: ReadContext) -> Callable[[str | None], bool]:
    ignored = set(map(label_key, context.options.ignore_labels or ()))
    return lambda label: label is not None and label_key(label) in ignored
