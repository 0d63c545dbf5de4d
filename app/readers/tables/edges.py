"""The columns whose names say that they hold the start, the end or the duration of a stretch."""

import re

from app.readers.clocks.clock import seconds_in
from solver.events.names import fold
from solver.events.units import split_unit

_EDGES = {
    "start": re.compile(r"(?:start|begin|onset|from|tmin)(?:time)?(?P<unit>[a-z]*)"),
    "end": re.compile(r"(?:end|stop|offset|to|tmax)(?:time)?(?P<unit>[a-z]*)"),
    "duration": re.compile(r"(?:duration|length)(?P<unit>[a-z]*)"),
}
UNITS_OF_SAMPLES = {"sample", "samples", "frame", "frames", "row", "index", "idx"}


def edges_in(header: list[str]) -> dict[str, tuple[int, str]]:
    """Find the position and the unit of the columns that are named like a start, an end or a duration."""
    found: dict[str, tuple[int, str]] = {}
    for position, cell in enumerate(header):
        name, unit = split_unit(cell)
        for edge, pattern in _EDGES.items():
            match = pattern.fullmatch(fold(name).replace("-", ""))
            if match and (not match["unit"] or match["unit"] in UNITS_OF_SAMPLES or seconds_in(match["unit"])):
                found.setdefault(edge, (position, fold(unit) or match["unit"]))
    return found
