"""What a dictionary has been answering: over time, by class and by sensor."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import UTC, datetime

from app.review.kept import KeptQuery
from solver.health.faults import UNLIKE

_MINUTE, _HOUR, _DAY = 60, 3600, 86_400
_PERIOD_SECONDS = (1, 5, 15, _MINUTE, 5 * _MINUTE, 15 * _MINUTE, _HOUR, 6 * _HOUR, _DAY, 7 * _DAY, 30 * _DAY)
_MOST_PERIODS = 60


@dataclass(frozen=True)
class Tally:
    """Counts over a set of answers."""

    answers: int
    """How many there are."""
    class_counts: dict[str, int]
    """How many of the answers with the status "ok" named each class."""
    unknown: int
    """How many have the status "unknown"."""
    with_failed_sensors: int
    """How many lacked a channel, or left one out."""


@dataclass(frozen=True)
class Period(Tally):
    """Counts over the answers in one period of time."""

    start: datetime
    """When it begins."""


@dataclass(frozen=True)
class FailingSensor:
    """A channel that was absent, or left out as failed: in how many answers, for which faults, and when last."""

    channel: str
    """Its name."""
    answers: int
    """In how many it failed."""
    faults: dict[str, int]
    """How often in each way."""
    last: datetime
    """When it last did."""


@dataclass(frozen=True)
class Overview(Tally):
    """The queries that a dictionary has kept for review, with counts in total, over time and by failing sensor."""

    keep: int
    """How many of the last queries are kept. It is 0 while the review is off."""
    bytes: int
    """The room that they take."""
    unknown_rate: float | None
    """The share that were unknown."""
    period_seconds: int
    """The length of each of the `periods`."""
    periods: list[Period]
    """The periods that have any answers, oldest first."""
    failing_sensors: list[FailingSensor]
    """Those that failed most often come first."""
    queries: list[KeptQuery]
    """The least sure first; last, those that were added or dismissed."""


def overview(queries: list[KeptQuery], keep: int, size: int) -> Overview:
    """Summarise the kept queries, which must come oldest first. `size` is the bytes that they take up."""
    tally, seconds = _tally(queries), _period_seconds(queries)
    return Overview(
        **vars(tally),
        keep=keep,
        bytes=size,
        unknown_rate=tally.unknown / tally.answers if queries else None,
        period_seconds=seconds,
        periods=_periods(queries, seconds),
        failing_sensors=_failing_sensors(queries),
        queries=sorted(queries, key=_review_order),
    )


def _review_order(query: KeptQuery) -> tuple[bool, bool, bool, float, float]:
    """Put first what is unknown, then what ignored a strange channel. A lone class leaves only the deviation."""
    is_whole = UNLIKE not in query.sensors_dropped.values()
    sureness = query.probability or query.margin
    return query.is_settled, query.status == "ok", is_whole, sureness, -(query.deviation or 0)


def _tally(queries: list[KeptQuery]) -> Tally:
    return Tally(
        answers=len(queries),
        class_counts=dict(Counter(str(query.label) for query in queries if query.status == "ok")),
        unknown=sum(query.status == "unknown" for query in queries),
        with_failed_sensors=sum(bool(query.failures) for query in queries),
    )


def _period_seconds(queries: list[KeptQuery]) -> int:
    span = (queries[-1].time - queries[0].time).total_seconds() if queries else 0
    return next((seconds for seconds in _PERIOD_SECONDS if span < seconds * _MOST_PERIODS), _PERIOD_SECONDS[-1])


def _periods(queries: list[KeptQuery], seconds: int) -> list[Period]:
    by_start = defaultdict(list)
    for query in queries:
        by_start[query.time.timestamp() // seconds * seconds].append(query)
    return [Period(**vars(_tally(own)), start=datetime.fromtimestamp(start, UTC)) for start, own in by_start.items()]


def _failing_sensors(queries: list[KeptQuery]) -> list[FailingSensor]:
    by_channel = defaultdict(list)
    for query in queries:
        for channel in query.failures:
            by_channel[channel].append(query)
    failing = [
        FailingSensor(channel, len(own), dict(Counter(query.failures[channel] for query in own)), own[-1].time)
        for channel, own in by_channel.items()
    ]
    return sorted(failing, key=lambda sensor: -sensor.answers)
