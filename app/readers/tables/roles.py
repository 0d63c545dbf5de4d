"""Deciding the role of each column: first which columns are tags, then a list of rules, of which the first counts."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.readers.clocks import evidence
from app.readers.clocks.clock import Clock
from app.readers.gaps import length_before_padding
from app.readers.tables import spans
from app.readers.tables.cells import group_indices
from app.readers.tables.table import Column
from app.readers.tables.tags import is_second_choice
from solver import InvalidInputError
from solver.events.names import fold

_UNUSED_NAMES = {"notused", "unused", "reserved"}
# A column that is filled in under this share of the rows holds notes, if it has text or fewer numbers than this.
_SPARSE_SHARE, _FEWEST_SAMPLES = 0.25, 8
Tags = dict[str, Column]


def tags_among(columns: list[Column]) -> Tags:
    """Pick the columns that say which event, label, group or channel a row belongs to.

    A column must be named like such a tag, and its values must behave like one.
    """
    tags: Tags = {}
    for column in sorted(columns, key=lambda column: (not column.is_chosen, is_second_choice(column.name))):
        if column.tag and column.tag not in tags and _acts_as_its_tag(column):
            tags[column.tag] = column
    if "event" in tags and "label" not in tags and not fold(tags["event"].name).startswith("event"):
        del tags["event"]
    if "event" in tags:
        return tags
    if "label" in tags and not _is_steady(tags["label"]) and not _has_runs(tags["label"]):
        del tags["label"]
    # A group may change along with the labels, but not within one whole event.
    if "group" in tags and "label" not in tags and not _is_steady(tags["group"]):
        del tags["group"]
    return tags


def _acts_as_its_tag(column: Column) -> bool:
    if column.is_chosen:
        return True
    rows = len(column.values)
    if len(column.cells.words) > rows / 2 or (column.tag == "channel" and not _names_channels(column)):
        return False
    is_mostly_filled = column.cells.count("") < rows / 2
    return is_mostly_filled or (column.tag == "label" and _has_runs(column))


def _is_steady(column: Column) -> bool:
    return len(column.cells.words) == 1


def _has_runs(column: Column) -> bool:
    """Whether a column holds labels in runs of several rows. Fractions under "target" or "activity" are readings."""
    may_be_labels = (
        column.is_chosen or column.texts or column.is_whole or fold(column.name).startswith(("label", "class"))
    )
    lasts = bool(may_be_labels) and spans.are_long_enough(spans.runs(column.cells))
    if column.is_chosen and not lasts:
        raise InvalidInputError(
            f'{column.title} is empty or changes from row to row, so it holds no labels; set "label_column" to another'
        )
    return lasts


def _names_channels(column: Column) -> bool:
    """Whether a column holds the names of channels. Numbers under "sensor" are more likely its readings."""
    return bool(column.texts) or (fold(column.name) == "channel" and column.is_whole)


@dataclass(frozen=True)
class TableFacts:
    """What the rules need to know of the whole table."""

    tags: Tags
    others: list[Column]
    """The columns that are no tags."""
    split_clocks: dict[Column, Clock]
    wanted: Collection[str]
    """The names that the options or the dictionary have as channels."""
    are_all_chosen_by_name: bool

    @property
    def has_names(self) -> bool:
        """Whether any column that is no tag has a name."""
        return any(column.name for column in self.others)

    @property
    def has_several_columns(self) -> bool:
        """Whether more than one column is no tag. A lone column is the channel, whatever its values do."""
        return len(self.others) > 1

    @cached_property
    def first(self) -> Column | None:
        """The first column that holds numbers. Empty columns and settings may stand before it."""
        filled = (other for other in self.others if 2 * other.numbers > len(other.values) or other.position == 0)
        return next((other for other in filled if other.numbers > other.texts), None)

    def may_be_the_clock(self, column: Column) -> bool:
        """Whether a column stands where the clock is expected: first, in a table with no sure time column.

        Only then is a column whose rows are out of order taken for a clock.
        """
        are_sure = (other.is_time_of_day or evidence.is_surely_time(other.name) for other in self.others)
        return column is self.first and not any(are_sure)


Test = Callable[[Column, TableFacts], object]


class Rule(NamedTuple):
    """A test that gives a column a role, and the reason that the user is shown."""

    role: str
    reason: str
    holds: Test
    is_a_guess: bool = False
    """Whether it goes by the values alone, so that the user is told how to overrule it."""


def _given(role: str) -> Test:
    return lambda column, facts: column.given_role == role


def _tagged(tag: str) -> Test:
    return lambda column, facts: facts.tags.get(tag) is column


def _repeats_the_labels(column: Column, facts: TableFacts) -> bool:
    labels = facts.tags.get("label")
    if not labels or "event" in facts.tags or not facts.has_several_columns or column.tag:
        return False
    if not spans.looks_like_labels(column.values):
        return False
    pairs = len(group_indices(labels.cells.codes, column.values))
    return 1 < pairs == len(labels.cells.words) == len(np.unique(column.values))


def _is_a_spare_tag(column: Column, facts: TableFacts) -> bool:
    return column.tag not in (None, "channel") and column.is_whole


def _is_wanted(column: Column, facts: TableFacts) -> bool:
    return column.name in facts.wanted and not column.is_time_of_day


def _holds_notes(column: Column, facts: TableFacts) -> bool:
    is_sparse = column.numbers + column.texts < _SPARSE_SHARE * len(column.values)
    return (
        facts.has_several_columns
        and is_sparse
        and not column.rate
        and (column.texts > 0 or column.numbers < _FEWEST_SAMPLES)
    )


def _is_a_part(column: Column, facts: TableFacts) -> bool:
    return column in facts.split_clocks


def _is_a_named_part(column: Column, facts: TableFacts) -> bool:
    return bool(column.name) and _is_a_part(column, facts)


def _is_a_time_of_day(column: Column, facts: TableFacts) -> bool:
    """Whether a column holds times of day. A pace in minutes a mile looks like one, but goes up and down."""
    if not column.is_time_of_day:
        return False
    is_steady = np.nanmin(column.values) == np.nanmax(column.values)
    return (
        column is facts.first
        or is_steady
        or evidence.is_surely_time(column.name)
        or evidence.behaves_like_time(column.values, True)
    )


def _is_a_pandas_index(column: Column, facts: TableFacts) -> bool:
    is_unnamed_first = facts.has_names and not column.name and column.position == 0
    return is_unnamed_first and column.is_whole and not column.is_time_of_day and not column.texts


def _is_a_named_counter(column: Column, facts: TableFacts) -> bool:
    return facts.has_several_columns and any(
        evidence.is_counter_name(text, column.values) for text in (column.name, column.unit)
    )


def _is_a_named_time(column: Column, facts: TableFacts) -> bool:
    return evidence.is_time_name(column.name, column.values, facts.may_be_the_clock(column))


def _has_a_unit_of_time(column: Column, facts: TableFacts) -> bool:
    """Whether a column has a unit of time and rises like a clock.

    Heartbeats are in milliseconds too, but do not rise evenly.
    """
    if not facts.has_several_columns or not evidence.is_a_unit_of_time(column.unit):
        return False
    if column is facts.first:
        return evidence.behaves_like_time(column.values, facts.may_be_the_clock(column))
    return evidence.rises_evenly(column.values[: length_before_padding(column.values)])


def _counts_rows(column: Column, facts: TableFacts) -> bool:
    return facts.has_several_columns and not column.name and evidence.counts_rows(column.values, column.position == 0)


def _is_a_date_or_uptime(column: Column, facts: TableFacts) -> bool:
    is_a_date = evidence.is_recent_date(column.values, facts.may_be_the_clock(column))
    return facts.has_several_columns and (is_a_date or (not column.name and evidence.is_uptime(column.values)))


def _is_an_unnamed_time(column: Column, facts: TableFacts) -> bool:
    """Whether a column has no name, rises evenly, and comes first or right after a counter."""
    if not facts.has_several_columns or column.name or not facts.first:
        return False
    is_second = column.position == facts.first.position + 1 and _counts_rows(facts.first, facts)
    return (column is facts.first or is_second) and evidence.rises_evenly(column.values)


RULES = (
    Rule("channel", "the options say so", _given("channel")),
    Rule("time", "the options say so", _given("time")),
    Rule("ignored", "the options say so", _given("ignored")),
    Rule("event", "its name says so, and its values repeat", _tagged("event")),
    Rule("label", "its name or the options say so", _tagged("label")),
    Rule("group", "its name says so, and its values repeat", _tagged("group")),
    Rule("sensor", "it names the sensor that each row is from", _tagged("channel")),
    Rule("empty", "it has no value", lambda column, _: not column.numbers and not column.texts),
    Rule("text", "most of its cells are not numbers", lambda column, _: column.texts >= column.numbers),
    Rule("text", "it is named like labels or groups, and holds whole numbers", _is_a_spare_tag),
    Rule("channel", "the options or the dictionary name it as one", _is_wanted),
    Rule("second label", "it has one whole number for each label", _repeats_the_labels),
    Rule("notes", "only a few rows have anything in it", _holds_notes),
    Rule("unused", "its name says that it is not used", lambda column, _: fold(column.name) in _UNUSED_NAMES),
    Rule("time", "it is named like a part of a clock", _is_a_named_part),
    Rule("time", "it runs like a part of a clock", _is_a_part, is_a_guess=True),
    Rule("time", "it holds times of day", _is_a_time_of_day),
    Rule("text", "it holds durations, such as 22:07", lambda column, _: column.is_time_of_day),
    Rule("counter", "it comes first, and alone has no name", _is_a_pandas_index),
    Rule("counter", "it is named like a counter, and counts", _is_a_named_counter),
    Rule("time", "it is named like a time", _is_a_named_time),
    Rule("time", "it has a unit of time, and keeps rising", _has_a_unit_of_time),
    Rule("time", "it keeps rising, and is as large as dates are", _is_a_date_or_uptime, is_a_guess=True),
    Rule("counter", "it goes up by one on each row", _counts_rows, is_a_guess=True),
    Rule("time", "it comes first, and rises in even steps", _is_an_unnamed_time, is_a_guess=True),
    Rule("ignored", "the options choose other channels", lambda _, facts: facts.are_all_chosen_by_name),
    Rule("channel", "it holds numbers, and has no other role", lambda column, facts: True),
)


def rule_for(column: Column, facts: TableFacts) -> Rule:
    """Find the first rule that holds for a column."""
    return next(rule for rule in RULES if rule.holds(column, facts))
