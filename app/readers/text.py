"""Decoding bytes to text. No other module of the readers decodes a whole file."""

import codecs
import re

from app.readers.file import ReadContext
from app.settings import Settings
from solver import InvalidInputError
from solver.common.errors import quote

# UTF-32's marks start like UTF-16's, so they come first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Parsed, a list or an object takes the memory of about this many numbers.
_CONTAINER_WEIGHT = 8
_PIECE_CHARACTERS = 2**17
_CONTROLS = [chr(code) for code in (*range(0x01, 0x09), *range(0x0E, 0x1B))]


def marked_encoding(data: bytes) -> str | None:
    """Detect the encoding from a byte-order mark, or from the NULs of UTF-16 without one. None if neither shows."""
    start = data[:2000]
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    # NULs that pad a field fall on even and odd places alike.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if not encoding and abs(even - odd) > len(start) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return encoding


def peek(data: bytes, size: int) -> str:
    """Decode the first `size` bytes roughly: well enough to look for words and digits, whatever the encoding."""
    return data[:size].replace(b"\0", b"").decode("latin-1").lstrip("\xef\xbb\xbf\xff\xfe")


def is_binary(text: str) -> bool:
    """Whether the text has control characters that no text file has.

    It is searched a piece at a time, which stays in the processor's cache while each character is looked for.
    """
    pieces = (text[start : start + _PIECE_CHARACTERS] for start in range(0, len(text), _PIECE_CHARACTERS))
    return any(character in piece for piece in pieces for character in _CONTROLS)


def decode(data: bytes, context: ReadContext) -> str:
    """Decode a text file, with "\\n" ending every line.

    The encoding is the one that the file shows or the options give; else UTF-8, or failing that Windows-1252.
    """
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
    if is_binary(text):
        raise InvalidInputError("it is damaged: there are binary bytes within its text; save it again")
    if "\0" in text:
        # A space keeps the halves of two rows from becoming one number, where a power cut left NULs between them.
        text = re.sub("\0+", " ", text)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def check_json_size(data: bytes, settings: Settings) -> None:
    """Refuse JSON that holds too many values, before it is parsed."""
    if len(data) * _CONTAINER_WEIGHT > settings.max_samples:
        weight = data.count(b",") + _CONTAINER_WEIGHT * (data.count(b"[") + data.count(b"{"))
        what = f"values in the JSON (a list counts as {_CONTAINER_WEIGHT})"
        settings.check("max_samples", weight, what, "send fewer")
