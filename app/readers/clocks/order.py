"""Sorting rows that are not in the order of their stamps."""

import numpy as np

from app.readers.clocks.clock import DAY, Clock
from app.readers.clocks.rates import PAUSE_STEPS
from app.readers.file import ReadContext
from solver.common.arrays import Array
from solver.common.errors import quote

# Moving one block of rows parts three pairs of neighbours, and makes the clock step back at least once.
_BREAKS_A_STEP_BACK = 3
_MOST_ODD_BREAKS, _CROWDED = 0.1, 0.6
_LONGEST_SURE_STEP_SECONDS = 30
_PERIODS = np.array([1, 60, 1000, 3600, 60_000, 1e6, 2**8, 2**16, 2**24, 2**32])
_ADVICE = 'to keep them as they are, set "row_order" to "file"'


def time_order(clocks: list[Clock], context: ReadContext) -> Array | None:
    """Find the order of the rows from the earliest to the latest, and warn of it. None where they stay as they are."""
    complete = [clock for clock in clocks if np.isfinite(clock.values).all()]
    if not complete or context.options.row_order == "file":
        return None
    clock = max(complete, key=lambda clock: np.count_nonzero(np.diff(clock.values)))
    if not (np.diff(clock.values) < 0).any():
        return None
    times = np.unwrap(clock.values, period=DAY) if clock.is_time_of_day else clock.values
    steps = np.diff(times)
    # Without their dates, stamps that are 23 hours apart seem to run backwards.
    if not (steps < 0).any() or (clock.is_time_of_day and np.median(np.abs(steps)) > _LONGEST_SURE_STEP_SECONDS):
        return None
    if not (steps > 0).any():
        context.warn(f"the rows were newest first by {quote(clock.name)}, and were turned round; {_ADVICE}")
        return np.arange(len(times))[::-1]
    order = np.argsort(times, kind="stable")
    is_the_clocks_fault = clock.spans_days or _wraps(times) or _has_only_lost_stamps(times)
    if context.options.row_order == "time" or (_sorts_cleanly(times, order) and not is_the_clocks_fault):
        context.warn(f"the rows were out of order by {quote(clock.name)}, and were sorted; {_ADVICE}")
        return order
    context.warn(
        f"{quote(clock.name)} steps back, as a clock that starts again does, and the rows were left in their order; "
        'to sort them, set "row_order" to "time"'
    )
    return None


def _sorts_cleanly(times: Array, order: Array) -> bool:
    """Whether sorting gives one steady run of times.

    A clock that starts again would be shuffled into itself, and one that overflows would leave a long pause.
    """
    steps, breaks = np.diff(times[order]), np.diff(order) != 1
    if breaks.sum() > _BREAKS_A_STEP_BACK * np.count_nonzero(np.diff(times) < 0):
        return False
    if np.count_nonzero(steps[breaks] == 0) > np.count_nonzero(np.diff(times) == 0):
        return False
    usual, at_breaks = np.median(steps[steps > 0]), steps[breaks]
    # Stamps that jitter past each other come out crowded, where rows that were moved fall into their places.
    are_crowded = (at_breaks > 0) & (at_breaks < _CROWDED * usual)
    return bool(np.mean(at_breaks > PAUSE_STEPS * usual) <= _MOST_ODD_BREAKS and are_crowded.mean() <= _MOST_ODD_BREAKS)


def _wraps(times: Array) -> bool:
    """Whether it steps back once, from the end of a usual period to its start."""
    steps = np.diff(times)
    slack = np.median(steps[steps > 0]) / 2
    return bool(np.count_nonzero(steps < 0) == 1 and (np.abs(2 * slack - steps.min() - _PERIODS) < slack).any())


def _has_only_lost_stamps(times: Array) -> bool:
    """Whether the times step back only to 0, which a logger writes for a stamp that it lacks."""
    return bool((np.diff(times[times != 0]) >= 0).all())
