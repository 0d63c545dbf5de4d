"""The export of a dictionary: an .npz of its events and options. What was fitted is fitted again on upload."""

import io
import json

import numpy as np

from app.readers.file import ReadContext
from app.readers.formats.content import Content
from app.readers.formats.numpy_files import arrays_in, is_npz
from app.readers.formats.probe import Probe
from models_store.bundle import FORMAT
from models_store.codec import decode_export, encode_export
from solver import Dictionary, InvalidInputError
from solver.events.recording import Recording

MANIFEST = "sparsefuse_export"


def write_export(dictionary: Dictionary) -> bytes:
    """Write a dictionary's events and options as the bytes of an .npz file."""
    meta, arrays = encode_export(dictionary)
    arrays[MANIFEST] = np.frombuffer(json.dumps({"format": FORMAT, **meta}).encode(), np.uint8)
    stream = io.BytesIO()
    np.savez(stream, allow_pickle=False, **arrays)
    return stream.getvalue()


def matches(probe: Probe) -> bool:
    """Whether a file is the export of a dictionary."""
    return is_npz(probe) and f"{MANIFEST}.npy" in probe.members


def read(data: bytes, context: ReadContext) -> Content:
    """Read the events and the options in an export."""
    arrays = arrays_in(data, context)
    meta = json.loads(arrays[MANIFEST].tobytes())
    if meta["format"] > FORMAT:
        raise InvalidInputError("this export comes from a newer release; upgrade sparsefuse")
    context.check_channels(len(meta["channels"]))
    context.check_events(len(meta["events"]) + len(meta.get("recordings", ())))
    events, marked, options = decode_export(meta, arrays)
    # The Python client sends arrays in this form too.
    if events and events[0].is_raw:
        context.warn_if_transposed(events[0].channels)
    return Content(list(map(Recording, events)), options, marked=marked)
