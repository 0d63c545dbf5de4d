"""Praat's TextGrid and ELAN's annotation documents. Both keep their labelled stretches in named tiers."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from defusedxml import ElementTree

from app.readers.file import ReadContext
from app.readers.marks import Mark, Track
from app.readers.tables.tags import chosen_position
from solver import InvalidInputError
from solver.common.errors import quote, quote_all

Tier = tuple[str, list[Mark]]

_TEXT_GRID = re.compile(r'\W*(File type = )?"ooTextFile[^"]*"\s+(Object class = )?"TextGrid"')
# Praat reads only texts in quotation marks and numbers that stand alone. All else is a comment.
_PRAAT_VALUE = re.compile(r'"((?:[^"]|"")*+)"|![^\n]*|(?<![^\s=])([+-]?\.?\d[\d.eE+-]*+)(?!\S)')
_PRAAT_HEADER_VALUES = 4
_MILLISECOND = 1e-3


def is_text_grid(start: str) -> bool:
    """Whether a text starts like a Praat TextGrid."""
    return bool(_TEXT_GRID.match(start))


def is_elan(start: str) -> bool:
    """Whether a text starts like an ELAN document."""
    return "<ANNOTATION_DOCUMENT" in start


def read_text_grid(text: str, context: ReadContext) -> list[Track]:
    """Read the marks of one tier of a TextGrid, in its long form or its short one."""
    values = islice(_praat_values(text), _PRAAT_HEADER_VALUES, None)
    tiers = [_praat_tier(values, context) for _ in range(int(next(values)))]
    return [Track(_chosen(tiers, context))]


def read_elan(text: str, context: ReadContext) -> list[Track]:
    """Read the marks of one tier of an ELAN document."""
    document = ElementTree.fromstring(text.lstrip())
    times = {slot.get("TIME_SLOT_ID"): slot.get("TIME_VALUE") for slot in document.iter("TIME_SLOT")}
    annotations = {one.get("ANNOTATION_ID"): one for one in document.iterfind("TIER/ANNOTATION/*")}
    context.check_events(len(annotations))

    def marks(tier: Any) -> Iterator[Mark]:
        for annotation in tier.iterfind("ANNOTATION/*"):
            place = f"tier {quote(tier.get('TIER_ID'))}, annotation {quote(annotation.get('ANNOTATION_ID'))}"
            # One on a dependent tier has the times of the one that it refers to.
            timed = annotations.get(annotation.get("ANNOTATION_REF"), annotation)
            start, end = (times.get(timed.get(edge)) for edge in ("TIME_SLOT_REF1", "TIME_SLOT_REF2"))
            if start is None or end is None:
                context.warn("left out ELAN annotations that have no times of their own")
                continue
            label = (annotation.findtext("ANNOTATION_VALUE") or "").strip()
            yield Mark(_MILLISECOND * int(start) + origin, _MILLISECOND * int(end) + origin, label or None, place)

    origin = _elan_origin(document)
    return [Track(_chosen([(tier.get("TIER_ID"), list(marks(tier))) for tier in document.iter("TIER")], context))]


def _elan_origin(document: Any) -> float:
    """The second of the sound, or else of the first medium, at which the document's time starts."""
    media = sorted(document.iter("MEDIA_DESCRIPTOR"), key=lambda medium: "audio" not in medium.get("MIME_TYPE", ""))
    return _MILLISECOND * int(media[0].get("TIME_ORIGIN", 0)) if media else 0.0


def _praat_values(text: str) -> Iterator[str]:
    for match in _PRAAT_VALUE.finditer(text):
        if match.lastindex:
            yield match[match.lastindex].replace('""', '"')


def _praat_tier(values: Iterator[str], context: ReadContext) -> Tier:
    """Read the next tier.

    An interval without a text is the pause between two others. A point has one time for both its ends.
    """
    kind, name, _start, _end, count = islice(values, 5)
    context.check_events(int(count))
    marks = []
    for number in range(1, int(count) + 1):
        start = float(next(values))
        end = float(next(values)) if kind == "IntervalTier" else start
        if label := next(values).strip():
            marks.append(Mark(start, end, label, f"tier {quote(name)}, interval {number}"))
    return name, marks


def _chosen(tiers: list[Tier], context: ReadContext) -> list[Mark]:
    """Pick the marks of the tier that gives the classes.

    Tiers such as words and phones label the same time in different terms, so only one can.
    """
    names, asked = [name for name, _ in tiers], context.options.label_column
    if (position := chosen_position(names, asked)) is not None:
        return tiers[position][1]
    if asked is not None:
        raise InvalidInputError(f'"label_column" names {quote(asked)}, but the tiers are {quote_all(names)}')
    in_use = {name: marks for name, marks in tiers if any(mark.start != mark.end for mark in marks)}
    if len(in_use) > 1:
        raise InvalidInputError(f'any of the tiers {quote_all(in_use)} may hold the labels; give "label_column"')
    return next(iter(in_use.values()), [mark for _, marks in tiers for mark in marks])
