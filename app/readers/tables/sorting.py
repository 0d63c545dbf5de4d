"""Sorting a table's columns by their roles, with a warning for each that is left out or guessed at."""

from collections import defaultdict
from typing import NamedTuple

from app.readers.clocks.clock import Clock
from app.readers.clocks.evidence import FEWEST_TO_TELL, counts_rows, rises_evenly
from app.readers.distinct import distinct_names
from app.readers.file import ReadContext
from app.readers.tables import spans
from app.readers.tables.roles import Rule, TableFacts, Tags, rule_for, tags_among
from app.readers.tables.split_clocks import split_clocks
from app.readers.tables.table import Column, ColumnReport
from solver import InvalidInputError
from solver.common.errors import quote, quote_all
from solver.events.names import find_names, unnamed

_LEFT_OUT = {
    "time": "time columns",
    "counter": "counters and row numbers",
    "text": "text and label columns",
    "second label": "columns that repeat the labels",
    "notes": "columns that are nearly empty",
    "unused": "unused columns",
    "empty": "empty columns",
}
_MOST_NAMED = 8


class Columns(NamedTuple):
    """A table's columns by role: its channels, clocks and tags, and a report on each for the user."""

    channels: dict[str, Column]
    clocks: dict[int, Clock]
    """The time columns, by their positions."""
    tags: Tags
    reports: tuple[ColumnReport, ...]


def sort_columns(columns: list[Column], context: ReadContext) -> Columns:
    """Give each column its role, name the channels, and warn of what is left out or guessed at."""
    facts = _table_facts(columns, context)
    rules = {column: rule_for(column, facts) for column in columns}
    for column, rule in rules.items():
        if rule.role in ("channel", "time") and column.first_text:
            row, cell = column.first_text
            raise InvalidInputError(f"row {row}, {column.title}: {quote(cell)} is not a number; fix or empty the cell")
    _say_what_is_left_out(rules, context)

    channels = _named([column for column in columns if rules[column].role == "channel"], context)
    _warn_of_doubtful_channels(channels, context)
    times = [column for column in columns if rules[column].role == "time"]
    clocks = {column.position: facts.split_clocks.get(column) or _clock(column) for column in times}
    return Columns(channels, clocks, facts.tags, _reports(rules, channels))


def _table_facts(columns: list[Column], context: ReadContext) -> TableFacts:
    tags = tags_among(columns)
    others = [column for column in columns if column not in tags.values()]
    names = [column.name for column in others if column.name]
    chosen = list(context.options.channels or ())
    wanted = context.wanted_channels(names)
    free = [column for column in others if not column.given_role and column.name not in wanted]
    are_all_chosen_by_name = bool(chosen) and len(find_names(chosen, names)) == len(chosen)
    return TableFacts(tags, others, split_clocks(free) if free else {}, wanted, are_all_chosen_by_name)


def _say_what_is_left_out(rules: dict[Column, Rule], context: ReadContext) -> None:
    left_out, guessed = defaultdict(list), defaultdict(list)
    for column, rule in rules.items():
        if rule.is_a_guess:
            guessed[rule].append(column)
        elif rule.role in _LEFT_OUT and (column.name or rule.role != "empty"):
            left_out[_LEFT_OUT[rule.role]].append(column.name_or_number)
    for what, names in left_out.items():
        context.leave_out(what, list(dict.fromkeys(names)))
    for rule, columns in guessed.items():
        titles = ", ".join(column.title for column in columns[:_MOST_NAMED])
        role = "the time" if rule.role == "time" else "a counter"
        advice = _advice(columns[0], "channel")
        context.warn(f"took {titles} for {role}, since {rule.reason}; if it is a channel, {advice}")


def _advice(column: Column, role: str) -> str:
    return f'set "column_roles" to {{{quote(column.name or column.position + 1)}: "{role}"}}'


def _named(channels: list[Column], context: ReadContext) -> dict[str, Column]:
    if not channels:
        raise InvalidInputError("it has no column of samples")
    context.check_channels(len(channels))
    written = [column.name or number for column, number in zip(channels, unnamed(len(channels)), strict=True)]
    names = distinct_names(written)
    if numbered := [name for name in names if name not in written]:
        context.warn(f'numbered columns that share a name, as {quote_all(numbered)}; "channels" gives them others')
    return dict(zip(names, channels, strict=True))


def _clock(column: Column) -> Clock:
    unit = "s" if column.is_time_of_day else column.unit
    return Clock(column.name_or_number, unit, column.values, column.is_time_of_day, len(column.dates) > 1)


def _reports(rules: dict[Column, Rule], channels: dict[str, Column]) -> tuple[ColumnReport, ...]:
    names = {column: name for name, column in channels.items()}
    return tuple(
        ColumnReport(column.position + 1, names.get(column, column.name), column.stated_unit, *rule[:2])
        for column, rule in rules.items()
        if column.name or rule.role != "empty"
    )


def _warn_of_doubtful_channels(channels: dict[str, Column], context: ReadContext) -> None:
    """Warn of channels that look like labels, a counter or the time, unless the dictionary has them.

    Learned as a channel, such a column gives the answer away.
    """
    accepted = context.wanted_channels(channels)
    for name, column in channels.items():
        if name in accepted or column.given_role or len(channels) == 1:
            continue
        doubt = "but is read as a channel; if it is"
        if spans.looks_like_labels(column.values, may_be_fractions=column.tag == "label"):
            context.warn(spans.likely_labels_warning(column.title, column.name or str(column.position + 1)))
        elif counts_rows(column.values):
            context.warn(f"{column.title} goes up by one on each row, {doubt} a counter, {_advice(column, 'ignored')}")
        elif len(column.values) >= FEWEST_TO_TELL and rises_evenly(column.values):
            context.warn(f"{column.title} rises in even steps, {doubt} the time, {_advice(column, 'time')}")
