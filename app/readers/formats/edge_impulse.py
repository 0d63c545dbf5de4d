"""Edge Impulse's data acquisition format, in JSON or CBOR."""

import json
import re

import numpy as np

from app.readers.file import DictionaryInfo, ReadContext
from app.readers.formats.confined.calling import decode_in_helper, decode_in_process, traces_in
from app.readers.formats.confined.cbor import add_payload
from app.readers.formats.confined.decoded import Decoded
from app.readers.formats.content import Content
from app.readers.formats.probe import Probe
from app.readers.text import check_json_size, decode
from solver import InvalidInputError

_PAYLOAD = re.compile(r'"payload"\s*:\s*\{\s*"(device_name|device_type|interval_ms|sensors|values)"')
# A map of a few entries, then its keys as text of a given length.
_CBOR_START = re.compile(rb"[\xa1-\xa8\xbf](\x69protected|\x69signature|\x67payload)")
_UNIT_OF_SOUND, _FULL_SCALE = "wav", 2**15
# Sound in floats may overshoot 1 a little.
_LOUDEST_SCALED = 4


def is_cbor(probe: Probe) -> bool:
    """Whether a file starts like Edge Impulse's CBOR."""
    return bool(_CBOR_START.match(probe.data))


def is_json(probe: Probe) -> bool:
    """Whether a file is JSON with Edge Impulse's payload."""
    return probe.text.lstrip().startswith("{") and bool(_PAYLOAD.search(probe.text))


def read_json(data: bytes, context: ReadContext) -> Content:
    """Read the recording in an Edge Impulse JSON file."""
    check_json_size(data, context.settings)
    try:
        document = json.loads(decode(data, context))
    except json.JSONDecodeError as error:
        raise InvalidInputError(f"it is truncated or not valid JSON: {error.msg} at line {error.lineno}") from None
    return _content(decode_in_process(lambda found: add_payload(document, found), context), context)


def read_cbor(data: bytes, context: ReadContext) -> Content:
    """Read the recording in an Edge Impulse CBOR file."""
    return _content(decode_in_helper("cbor", data, context), context)


def _content(found: Decoded, context: ReadContext) -> Content:
    """Build the recording.

    Sound comes in counts of 16 bits, and is scaled to the range -1 to 1 like that of a WAV file.
    """
    for place, (unit, samples) in enumerate(zip(found.units, found.arrays, strict=True)):
        are_counts = unit == _UNIT_OF_SOUND and np.array_equal(samples, np.rint(samples), equal_nan=True)
        if are_counts and not _has_sound_in_counts(context.known):
            found.arrays[place] = samples / _FULL_SCALE
    return traces_in(found, context)


def _has_sound_in_counts(known: DictionaryInfo) -> bool:
    """Whether the dictionary holds sound in counts, as an earlier release read it. Its queries must stay in counts."""
    signals = known.example.channels.values() if known.example else ()
    return any(np.abs(signal).max() > _LOUDEST_SCALED for signal in signals)
