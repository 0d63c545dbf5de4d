"""Edge Impulse's data acquisition format, in JSON or CBOR."""

import json
import re

from app.readers.file import Context
from app.readers.formats.confined.calling import decoded_here, traces_in
from app.readers.formats.confined.cbor import add_payload
from app.readers.formats.content import Content
from app.readers.formats.probe import Probe
from app.readers.text import check_json_size, decode
from solver import InvalidInputError

_PAYLOAD = re.compile(r'"payload"\s*:\s*\{\s*"(device_name|device_type|interval_ms|sensors|values)"')
# A map of a few entries, then its keys as text of a given length.
_CBOR_START = re.compile(rb"[\xa1-\xa8\xbf](\x69protected|\x69signature|\x67payload)")


def is_cbor(probe: Probe) -> bool:
    return bool(_CBOR_START.match(probe.data))


def is_json(probe: Probe) -> bool:
    return probe.text.lstrip().startswith("{") and bool(_PAYLOAD.search(probe.text))


def read_json(data: bytes, context: Context) -> Content:
    check_json_size(data, context.settings)
    try:
        document = json.loads(decode(data, context))
    except json.JSONDecodeError as error:
        raise InvalidInputError(f"it is truncated or not valid JSON: {error.msg} at line {error.lineno}") from None
    return traces_in(decoded_here(lambda found: add_payload(document, found), context), context)
