"""The .ts format of aeon and sktime: a header of @tags, then one event a line, its channels split by colons."""

import re

import numpy as np

from app.readers.arrays.traces import unpadded_and_filled
from app.readers.file import ReadContext
from app.readers.formats.content import Content
from app.readers.formats.probe import Probe
from app.readers.text import decode
from solver import Event, InvalidInputError
from solver.common.arrays import Array
from solver.common.errors import located, quote
from solver.events.names import unnamed

_DATA_TAG = re.compile(r"(?:^|\r)[ \t]*@data[ \t]*(?:$|\r)", re.IGNORECASE | re.MULTILINE)
_STAMPED_VALUE = re.compile(r"\([^()]*,([^(),]*)\)")


def matches(probe: Probe) -> bool:
    """Whether a file has the @data tag of the .ts format."""
    return "@" in probe.text and bool(_DATA_TAG.search(probe.text))


def read(data: bytes, context: ReadContext) -> Content:
    """Read the events in a .ts file."""
    return Content.of(read_ts(decode(data, context), context))


def read_ts(text: str, context: ReadContext) -> list[Event]:
    """Parse the text of a .ts file into events, with their labels if it has any."""
    header, body = _DATA_TAG.split(text, maxsplit=1)
    tags = {tag.lower(): rest.split() for tag, rest in re.findall(r"^\s*@(\w+)(.*)", header, re.MULTILINE)}
    if "attribute" in tags:
        raise InvalidInputError("it is an ARFF file; send the .ts file of the same data set")

    def is_set(tag: str) -> bool:
        return "".join(tags.get(tag, [])[:1]).lower() == "true"

    context.claim_samples(body.count(",") + body.count(":"))
    lines = [line.strip() for line in body.split("\n") if line.strip() and not line.lstrip().startswith(("#", "%"))]
    context.check_events(len(lines))
    classes = {name.lower() for name in tags.get("classlabel", [])[1:]}
    events: list[Event] = []
    for index, line in enumerate(lines):
        with located(f"event {index}"):
            series = (_STAMPED_VALUE.sub(r"\1", line) if is_set("timestamps") else line).split(":")
            label = series.pop().strip() if is_set("classlabel") or is_set("targetlabel") else None
            if (classes and (label or "").lower() not in classes) or (
                events and len(series) != len(events[0].channels)
            ):
                raise InvalidInputError("its channels or label do not match the header; the file may be truncated")
            context.check_channels(len(series))
            signals = {name: _series(name, s, context) for name, s in zip(unnamed(len(series)), series, strict=True)}
            events.append(context.event(signals, label=label))
    return events


def _series(name: str, text: str, context: ReadContext) -> Array:
    try:
        values = np.array(text.replace("?", "nan").split(","), float)
    except ValueError:
        raise InvalidInputError(f"channel {quote(name)} holds something other than numbers") from None
    return unpadded_and_filled(name, values, context)
