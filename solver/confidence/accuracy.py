"""How often answers are right, and how closely that is known."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import bdtr

from solver.common.options import Count, Number, Options

_Z_95 = 1.959964


class ExpectedAccuracy(Options):
    """How often the dictionary should be right on new events, as measured on held-out training events."""

    accuracy: Number
    """The share of held-out training events that were named rightly."""
    interval: list[Number]
    """Where the true share lies, with 95% confidence."""
    events: Count
    """How many were held out."""
    optimistic: bool
    """Whether events of one run or subject may have been on both sides of the split, which makes it too high."""
    note: str
    """How it was measured, in words."""


class ExpectedFalseAlarms(Options):
    """How often healthy events should come back as unknown, as measured on held-out training events."""

    rate: Number
    """The share of held-out healthy events that were unknown."""
    interval: list[Number]
    """Where the true share lies, with 95% confidence."""
    events: Count
    """How many were held out."""
    note: str
    """How it was measured, in words."""


def interval(share: float, count: int) -> list[float]:
    """Compute Wilson's 95% interval. It takes events as independent, so it is too narrow for events of one run."""
    extra = _Z_95**2 / count
    half = math.sqrt(extra * share * (1 - share) + extra**2 / 4)
    return [max(0.0, (share + extra / 2 - half) / (1 + extra)), min(1.0, (share + extra / 2 + half) / (1 + extra))]


def leads_beyond_chance(right: ArrayLike, others_right: ArrayLike, groups: ArrayLike, chance: float) -> bool:
    """Whether one classifier is right more often than another, by a one-sided sign test on groups of events."""
    leads = np.bincount(np.asarray(groups, int), np.asarray(right, int) - np.asarray(others_right, int))
    wins, losses = np.count_nonzero(leads > 0), np.count_nonzero(leads < 0)
    return bool(leads.sum() > 0 and bdtr(losses, wins + losses, 0.5) < chance)
