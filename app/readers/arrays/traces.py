"""Building one recording from an array for each channel, among which may be its times."""

from collections import defaultdict
from typing import Any, TypeVar

from app.readers.clocks.clock import Clock
from app.readers.clocks.evidence import is_time_name
from app.readers.clocks.order import time_order
from app.readers.clocks.rates import timing_of
from app.readers.file import ReadContext
from app.readers.gaps import recorded_length, with_gaps_filled
from solver import Event
from solver.common.arrays import Array, Arrays
from solver.common.errors import quote
from solver.events.units import Units

Other = TypeVar("Other")


def take_clocks(arrays: Arrays, units: Units, context: ReadContext) -> list[Clock]:
    """Remove the arrays that hold times from `arrays`, and return them as clocks."""
    flat = (name for name, values in arrays.items() if values.ndim == 1)
    names = [name for name in flat if is_time_name(last := name.rpartition(".")[2], arrays[name], last == "t")]
    context.leave_out("time variables", names)
    return [Clock(name, units.get(name, ""), arrays.pop(name).astype(float)) for name in names]


def timed_event(
    signals: Arrays, rates: dict[str, float], clocks: list[Clock], context: ReadContext, **fields: Any
) -> Event:
    """Build an event with its gaps filled. A channel without a rate gets the order and the rate of its clocks."""
    context.check_channels(len(signals))
    by_clocks = defaultdict(list)
    for name, values in signals.items():
        if name not in rates:
            as_long = [clock for clock in clocks if len(clock.values) == len(values)]
            nearest = in_same_group(name, {clock.name: clock for clock in as_long or clocks})
            by_clocks[tuple(nearest), bool(as_long)].append(name)
    rates, ordered = dict(rates), dict(signals)
    for (found, are_as_long), names in by_clocks.items():
        own = list(found)
        if are_as_long and (order := time_order(own, context)) is not None:
            own = [clock.in_rows(order) for clock in own]
            ordered |= {name: signals[name][order] for name in names}
        if rate := timing_of(own, context).rate:
            rates |= dict.fromkeys(names, rate)
    whole = {name: unpadded_and_filled(name, values, context) for name, values in ordered.items()}
    return context.event(whole, rates, **fields)


def in_same_group(name: str, others: dict[str, Other]) -> list[Other]:
    """Pick the `others` in the innermost struct or group that holds `name`, as "imu.fs" for "imu.x"; or else all."""
    groups = {other: other[: other.rfind(".") + 1] for other in others}
    innermost = max((group for group in groups.values() if f"{name}.".startswith(group)), key=len, default=None)
    return [value for other, value in others.items() if innermost in (None, groups[other])]


def unpadded(values: Array) -> Array:
    """Remove the NaN at the end of a channel. Booleans become 0 and 1."""
    return values.astype(int) if values.dtype == bool else values[: recorded_length(values)]


def unpadded_and_filled(name: str, values: Array, context: ReadContext) -> Array:
    """Remove a channel's padding, and fill its gaps."""
    return with_gaps_filled(unpadded(values), f"channel {quote(name)}", lambda index: f"sample {index}", context)
