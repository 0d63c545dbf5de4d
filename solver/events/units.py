"""Units of measurement: the usual ones are converted to a dictionary's, and the others are only compared."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from solver.common.errors import distinct, quote

_GRAVITY = 9.80665
_DEGREE = math.pi / 180
_INCH = 0.0254
# A longer name is not searched for a unit, which bounds the time of the search.
_LONGEST_WITH_UNIT = 300
_WITH_UNIT = re.compile(r"(.*\S)\s*[(\[\uff08]([^()\[\]]*)[)\]\uff09]\s*")
_SPELLINGS = {
    r"[\s^*_()\[\]']": "",
    "\N{GREEK SMALL LETTER MU}|micro": "u",
    "milli": "m",
    "\N{MINUS SIGN}": "-",
    "°|degrees?": "deg",
    "radians?": "rad",
    "volts?": "v",
    "met(er|re)s?": "m",
    "sec(onds?)?": "s",
    r"[.·⋅]?s-1$": "/s",
    r"[.·⋅]?s-2$|/s/s$|/ss$": "/s2",
}
# In the SI unit of each quantity.
_SIZES = {
    "acceleration": {"m/s2": 1, "mps2": 1, "cm/s2": 1e-2, "gal": 1e-2, "mm/s2": 1e-3, "ft/s2": 12 * _INCH}
    | {"g": _GRAVITY, "gs": _GRAVITY, "mg": _GRAVITY * 1e-3, "ug": _GRAVITY * 1e-6},
    "angular rate": {"rad/s": 1, "mrad/s": 1e-3, "deg/s": _DEGREE, "dps": _DEGREE, "mdps": _DEGREE * 1e-3}
    | {"mdeg/s": _DEGREE * 1e-3, "rpm": 2 * math.pi / 60},
    "voltage": {"kv": 1e3, "v": 1, "mv": 1e-3, "uv": 1e-6, "nv": 1e-9},
    "velocity": {"m/s": 1, "cm/s": 1e-2, "mm/s": 1e-3, "um/s": 1e-6, "nm/s": 1e-9, "in/s": _INCH},
    "angle": {"rad": 1, "deg": _DEGREE},
}

Units = dict[str, str]
"""Of each channel that has one, as its source spells it."""


class _Measure(NamedTuple):
    quantity: str
    size: float


_MEASURES = {unit: _Measure(quantity, size) for quantity, sizes in _SIZES.items() for unit, size in sizes.items()}


def split_unit(name: str) -> tuple[str, str]:
    """Split "x (m/s^2)" into its name and its unit. The unit is empty if there is none."""
    match = _WITH_UNIT.fullmatch(name[:_LONGEST_WITH_UNIT])
    return (match[1], match[2]) if match else (name, "")


def without_units(names: Sequence[str]) -> list[str]:
    """Strip the units from names. If that would make two names equal, all keep theirs."""
    bare = [split_unit(name)[0] for name in names]
    return bare if len(set(bare)) == len(set(names)) else list(names)


def is_convertible(unit: str) -> bool:
    """Whether this is a unit that can be converted to others."""
    return _plain(unit) in _MEASURES


def units_in_names(names: Mapping[str, object]) -> Units:
    """Find the convertible units that channel names state, as in "x (m/s^2)"."""
    return {name: unit for name in names if (unit := split_unit(name)[1]) and is_convertible(unit)}


def conversions(stated: Units, wanted: Units) -> tuple[dict[str, float], list[str]]:
    """Compute the factor from the stated to the wanted unit for each channel that needs one, and warnings."""
    factors, warnings = {}, []
    for name, unit in stated.items():
        if unit == (goal := wanted.get(name, unit)):
            continue
        plain_unit, plain_goal = _plain(unit), _plain(goal)
        if plain_unit == plain_goal:
            continue
        own, other = _MEASURES.get(plain_unit), _MEASURES.get(plain_goal)
        if not own or not other or own.quantity != other.quantity:
            warnings.append(
                f"channel {quote(name)} is in {quote(unit)} and the dictionary's in {quote(goal)}, and it was not "
                'converted; if that unit is wrong, give "units"'
            )
        elif own.size != other.size:
            factors[name] = own.size / other.size
            warnings.append(f"converted {quote(unit)} to the dictionary's {quote(goal)}")
    return factors, distinct(warnings)


def _plain(unit: str) -> str:
    """One spelling for m/s^2, m/(s²), m.s-2 and m/sec/sec."""
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).casefold()
    for pattern, replacement in _SPELLINGS.items():
        text = re.sub(pattern, replacement, text)
    return text
