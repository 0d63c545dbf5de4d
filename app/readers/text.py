"""Bytes to text, in the one place that does it."""

import codecs
import re

from app.readers.file import Context
from solver import InvalidInputError
from solver.common.errors import quote

# UTF-32's marks start like UTF-16's, so they come first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def marked_encoding(data: bytes) -> str | None:
    """What a byte-order mark says, or the NULs of UTF-16 without one."""
    start = data[:2000]
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if not encoding and start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return encoding


def decode(data: bytes, context: Context) -> str:
    """The text, with "\\n" ending every line."""
    encoding, asked = marked_encoding(data), context.options.encoding
    try:
        text = data.decode(encoding or asked or "utf-8")
    except LookupError:
        raise InvalidInputError(f'there is no encoding {quote(asked)}; try one such as "cp1252"') from None
    except UnicodeError as error:
        if encoding or asked:
            raise InvalidInputError(f"it is truncated, or not {quote(encoding or asked)} text") from None
        patched = data.decode(errors="replace")
        if len(re.findall(r"[^\x00-\x7f\ufffd]", patched)) > patched.count("\ufffd"):
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InvalidInputError(f'line {line} is not UTF-8, unlike the rest; fix it, or give "encoding"') from None
        text = data.decode("cp1252", errors="replace")
        context.warn('a file is not Unicode and was read as Windows-1252; give "encoding" if names look wrong')
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if re.search(r"[\x00-\x08\x0e-\x1a]", text):
        raise InvalidInputError(
            "its format is not one of WAV, FLAC, text tables, .xlsx, MATLAB, .npy, .npz, .ts and ZIP; convert it"
        )
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
