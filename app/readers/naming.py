"""Choosing and naming an event's channels, by the `channels` option, the files' names and the dictionary."""

from collections import Counter
from collections.abc import Collection

import numpy as np

from app.readers.file import ReadContext
from solver import Event, InvalidInputError
from solver.common.errors import quote, quote_all
from solver.events.names import are_unnamed, component_warnings, find_channels, find_names, renamed

MIXED_DOWN = 'stereo sound was mixed down, since the dictionary has one channel; to take one side, give "channels"'
# Below this share of the louder side's power, a mix has lost by a dead or an inverted microphone.
_LEAST_POWER_OF_A_MIX = 0.3


def joined_sensors(parts: list[tuple[str, Event]], context: ReadContext) -> Event:
    """Join the events of one file per sensor into one event, and give its channels distinct names."""
    uses = Counter(name for _, event in parts for name in event.channels)
    whole = parts[0][1].replace(channels={}, rates={}, units={})
    for sensor, event in parts:
        names = list(event.channels)
        own = context.known.sensors.get(sensor, ())
        if not are_unnamed(names) and len(find_channels(names, context.channels)) == len(names):
            new = names
        elif len(names) == 1 and len(own) <= 1:
            new = list(own) or [sensor]
        elif are_unnamed(names) and len(own) == len(names):
            new = list(own)
        else:
            prefixed = [f"{sensor}.{name}" for name in names]
            clash = any(uses[name] > 1 for name in names) or (len(parts) > 1 and are_unnamed(names))
            new = prefixed if clash or find_names(prefixed, context.channels) else names
        if taken := [name for name in new if name in whole.channels]:
            raise InvalidInputError(f"two files of one event both hold {quote(taken[0])}; send many events as a batch")
        event = renamed(event, dict(zip(names, new, strict=True)))
        whole.channels.update(event.channels)
        whole.rates.update(event.rates)
        whole.units.update(event.units)
    context.check_channels(len(whole.channels))
    return whole


def selected(event: Event, context: ReadContext) -> Event:
    """Pick and rename an event's channels as the `channels` option says.

    Without that option, drop the spare channels of an event that has all those that the dictionary needs.
    """
    wanted, names = context.options.channels, list(event.channels)
    if wanted:
        found = find_names(list(wanted), names)
        if len(found) == len(wanted):
            mapping = {found[old]: wanted[old] if isinstance(wanted, dict) else old for old in wanted}
        elif isinstance(wanted, list) and len(wanted) == len(names) and not found:
            mapping = dict(zip(names, wanted, strict=True))
        else:
            absent = [name for name in wanted if name not in found]
            raise InvalidInputError(f'"channels" names {quote_all(absent)}, but the channels are {quote_all(names)}')
        if len(set(mapping.values())) < len(mapping):
            raise InvalidInputError('"channels" gives two channels the same name')
        return renamed(event, mapping)
    needed = find_channels(names, context.channels)
    if context.channels and len(needed) == len(context.channels) and not are_unnamed(names):
        context.leave_out("channels that the dictionary lacks", [name for name in names if name not in needed])
        context.warnings |= dict.fromkeys(component_warnings(needed))
        return renamed(event, needed)
    return event


def needs_mono(channels: Collection[str], context: ReadContext) -> bool:
    """Whether a sound with these channels is stereo, while the dictionary has only one channel."""
    return len(channels) == 2 and are_unnamed(channels) and len(context.channels) == 1


def as_mono(event: Event, context: ReadContext) -> Event:
    """Mix stereo sound down to one channel, or take the louder side if the mix loses too much power."""
    context.warn(MIXED_DOWN)
    left, right = event.channels.values()
    mix, louder = (left + right) / 2, max(left, right, key=np.var)
    first = renamed(event, {"#1": "#1"})
    return first.replace(channels={"#1": mix if mix.var() >= _LEAST_POWER_OF_A_MIX * louder.var() else louder})
