"""Telling a unit from a name."""

import re
import unicodedata

from solver.events.units import is_convertible, split_unit

_PREFIX = "[kmunM\N{GREEK SMALL LETTER MU}]?"
_SYMBOL = re.compile(rf"{_PREFIX}(s|g|G|V|A|Pa|N|Hz|T|m|W|S|Nm|bar)|C|K|dB|min|h")
_WORD = re.compile(
    r"(k|m|u|kilo|milli|micro|nano)?(sec(ond)?s?|volts?|amp(ere)?s?|ohms?|deg(ree)?s?|rad(ian)?s?|gauss|tesla|strain)"
    r"|counts?|dps|rpm|bpm|lux|psi|lsb|bits?|celsius|percent|sequence|no|none|units?|unitless|a\.u\.|n/?a",
    re.IGNORECASE,
)
_LONGEST_UNIT = 40


def is_unit(cell: str) -> bool:
    """Whether a cell is a unit and nothing else. "x (m/s²)" is a name that has one."""
    text = unicodedata.normalize("NFKC", cell)
    if len(text) > _LONGEST_UNIT:
        return False
    if re.fullmatch(r"[(\[].*[)\]]|-", text) or is_convertible(text):
        return True
    if re.match("[°%]", text) or text.endswith("%"):
        return not split_unit(text)[1]
    parts = [part for part in re.split(r"[ _/*^()\d]+", text) if part]
    are_known = [bool(_SYMBOL.fullmatch(part) or _WORD.fullmatch(part)) for part in parts]
    if "/" in text:  # "kg/m3" is one, even though not every part is known
        name, bracketed = split_unit(text)
        return any(are_known) and (not bracketed or name.endswith("/"))
    return bool(parts) and all(are_known) and not re.search(r"[\d()]", text)


def stated_unit(text: str) -> str:
    """Return the unit in a header's cell, without its brackets.

    Empty where it says that there is none, or is something else, such as a serial number.
    """
    unit = text.strip()[1:-1].strip() if re.fullmatch(r"\s*(\([^()]*\)|\[.*\])\s*", text) else text.strip()
    is_none = re.fullmatch(r"-|no.?units?|none|unitless|n/?a", unit, re.IGNORECASE)
    return unit if unit.isprintable() and is_unit(unit) and not is_none else ""
