"""Matching channel names: by name, ignoring case, spaces and order; by position only where one side has no names."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable

from solver.common.errors import InvalidInputError, quote_all
from solver.events.event import Event
from solver.events.units import split_unit

Sensors = dict[str, tuple[str, ...]]
"""The channels of each sensor."""
# The band, the instrument and the component. CH1 and CH2 are more likely an oscilloscope's.
_SEED_CODE = re.compile(r"(?P<station>.+\.)?(?!CH\d)[FGDCESHBML](?P<instrument>[HLPN])(?P<component>[ZNE12])")
_HORIZONTALS = str.maketrans("12", "NE")


def unnamed(count: int) -> list[str]:
    """Make the names "#1", "#2", ... for channels whose file gives them none."""
    return [f"#{number}" for number in range(1, count + 1)]


def are_unnamed(names: Collection[str]) -> bool:
    """Whether these are the placeholder names that `unnamed` makes."""
    return list(names) == unnamed(len(names))


def fold(name: str) -> str:
    """Normalise a name for comparison: without case, spaces or underscores."""
    return re.sub(r"[\s_\u200b\ufeff]+", "", unicodedata.normalize("NFKC", name).casefold())


def find_names(names: Collection[str], known: Collection[str]) -> dict[str, str]:
    """Map each of `names` that is clearly one of `known` to that one. Exact matches go first."""
    return _matched(names, known, (fold, fold_without_unit))


def find_channels(names: Collection[str], known: Collection[str]) -> dict[str, str]:
    """Match names as `find_names` does, and seismic channels by component too. See `component_warnings`."""
    return _matched(names, known, (fold, fold_without_unit, _component))


def component_warnings(found: dict[str, str]) -> list[str]:
    """Warn of the channels that `find_channels` matched only by their seismic component."""
    others = {name: known for name, known in found.items() if not find_names([name], [known])}
    if not others:
        return []
    return [
        f"took the channels {quote_all(others)} for {quote_all(others.values())} by their components; "
        "check that the instrument, its gain and its orientation are alike"
    ]


def _component(name: str) -> str:
    """Make a key that is the same for EHZ and HHZ, and for HH1 and HHN.

    An accelerometer never matches a seismometer.
    """
    if not (code := _SEED_CODE.fullmatch(name)):
        return name
    quantity = "acceleration" if code["instrument"] == "N" else "velocity"
    return f"{code['station'] or ''} {quantity} {code['component'].translate(_HORIZONTALS)}"


def _matched(names: Collection[str], known: Collection[str], keys: Iterable[Callable[[str], str]]) -> dict[str, str]:
    found = {name: name for name in names if name in known}
    for key in keys:
        if len(found) == len(names):
            break
        ours = _grouped(names, key, taken=found.keys())
        theirs = _grouped(known, key, taken=set(found.values()))
        for folded, candidates in ours.items():
            matches = theirs.get(folded, [])
            if len(candidates) == len(matches) == 1:
                found[candidates[0]] = matches[0]
    return found


def fold_without_unit(name: str) -> str:
    """Normalise a name as `fold` does, and drop a unit in brackets."""
    return fold(split_unit(name)[0])


def _grouped(names: Collection[str], key: Callable[[str], str], taken: Collection[str]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for name in names:
        if name not in taken:
            groups[key(name)].append(name)
    return groups


def renamed(event: Event, names: dict[str, str]) -> Event:
    """Copy the event with only the channels in `names`, under their new names."""
    return event.replace(
        channels={new: event.channels[old] for old, new in names.items()},
        rates={new: event.rates[old] for old, new in names.items() if old in event.rates},
        units={new: event.units[old] for old, new in names.items() if old in event.units},
        empty=tuple(new for old, new in names.items() if old in event.empty),
    )


def without_empty(event: Event) -> Event:
    """Give the event without the channels that came with no value."""
    return renamed(event, {name: name for name in event.channels if name not in event.empty}) if event.empty else event


def aligned(event: Event, channels: Collection[str], sensors: Collection[str] = ()) -> tuple[Event, list[str]]:
    """Rename an event's channels to the dictionary's.

    Also returns a warning if position or a seismic component had to decide.
    """
    names = event.channels.keys()
    if names == set(channels):
        return event, []
    found = find_channels(names, dict.fromkeys((*channels, *sensors)))
    if len(found) == len(names) and not are_unnamed(names):
        return renamed(event, found), component_warnings(found)
    if are_unnamed(names) or (are_unnamed(channels) and not found):
        if len(names) != len(channels):
            counted = "is 1 channel" if len(names) == 1 else f"are {len(names)} channels"
            raise InvalidInputError(
                f"there {counted} and the dictionary has {len(channels)}, so without names they cannot "
                f'be matched; say which is which with "channels" (the dictionary has {quote_all(channels)})'
            )
        warning = f"channels were matched by position, as {quote_all(channels)}"
        return renamed(event, dict(zip(names, channels, strict=True))), [warning]
    raise InvalidInputError(
        f"unknown sensor {quote_all(name for name in names if name not in found)}; the dictionary has "
        f'{quote_all(channels)} (for files, "channels" renames them)'
    )
