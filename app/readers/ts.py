"""The .ts format of aeon and sktime: a header of @tags, then one event a line, its channels split by colons."""

import numpy as np

from app.readers.file import Context, Reading, unnamed
from solver import Event
from solver.errors import located


def read_ts(text: str, context: Context) -> Reading:
    header, _, body = text.partition("@data")
    labelled = "@classlabel true" in header.lower()
    events = []
    for index, line in enumerate(body.split()):
        series = line.split(":")
        label = series.pop() if labelled else None
        with located(f"event {index}"):
            signals = dict(zip(unnamed(len(series)), (np.array(s.split(","), float) for s in series), strict=True))
            events.append(Event(signals=signals, label=label, sample_rate=context.options.sample_rate))
    return Reading(events)
