"""Prometheus metrics. Under `sparsefuse serve` they are summed over its workers.

No label comes from a request, but for the name of a stored dictionary.
"""

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, Metric, generate_latest
from prometheus_client.registry import Collector

from app.monitoring.metric_files import MetricFiles
from models_store.cache.faults import FAULTS, Fault
from solver import Answer
from solver.confidence.calibration import Status

# The label of the dictionaries beyond the limit. No dictionary can have this name.
OTHERS = "(others)"
_NAMES_REMEMBERED = 10_000
_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60, 300)
_DEVIATIONS = (0.5, 0.7, 0.85, 1, 1.2, 1.5, 2, 3, 5, 10)
_ITERATIONS = (2, 5, 10, 20, 50, 100, 300, 1000, 10_000)


class Metrics:
    """The service's Prometheus counters, gauges and histograms."""

    def __init__(self, most_dictionaries: int, folder: Path | None = None) -> None:
        """Register the metrics. `folder` is where the workers of one service add theirs up."""
        self._most_dictionaries = most_dictionaries
        self._labelled: set[str] = set()
        self._label_of = lru_cache(_NAMES_REMEMBERED)(self._new_label)
        self._files = MetricFiles(folder) if folder else None
        self._registry = registry = CollectorRegistry()

        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(f"sparsefuse_{name}", meaning, labels, registry=registry)

        def gauge(name: str, meaning: str) -> Gauge:
            return Gauge(f"sparsefuse_{name}", meaning, registry=registry, multiprocess_mode="livesum")

        def histogram(name: str, meaning: str, buckets: tuple[float, ...], *labels: str) -> Histogram:
            return Histogram(f"sparsefuse_{name}", meaning, labels, registry=registry, buckets=buckets)

        self.requests = counter("requests", "Requests answered.", "route", "status")
        self.request_seconds = histogram("request_seconds", "Time to answer a request.", _SECONDS, "route")
        self.queue_depth = gauge("queue_depth", "Requests waiting for a slot.")
        self.open_streams = gauge("streams", "Streams that are open.")
        self.stream_ends = counter("stream_ends", "Streams that have ended.", "outcome")
        self._stream_samples = counter("stream_samples", "Samples received in streams, on all channels.", "dictionary")
        self._stream_events = counter("stream_events", "Events reported in streams.", "dictionary")
        self._scan_events = counter("scan_events", "Events found in scans.", "dictionary")
        self._answers = counter("answers", "Events classified.", "dictionary", "status")
        self._latency = histogram(
            "answer_seconds", "Time to classify or scan, waiting included.", _SECONDS, "dictionary", "route"
        )
        self._solve_seconds = histogram("solve_seconds", "Time to solve one event.", _SECONDS, "dictionary", "model")
        self._iterations = histogram("solve_iterations", "Iterations to solve one event.", _ITERATIONS, "model")
        self._unconverged = counter("unconverged", "Solves that ran out of iterations.", "model")
        self._deviation = histogram("deviation", "Distance from the training events.", _DEVIATIONS, "dictionary")
        self._cache = counter("cache", "Events, by where their matrices came from.", "tier")
        self._dropped = counter("dropped_sensors", "Channels left out as failed.", "dictionary", "reason")
        self._absent = counter("absent_sensors", "Channels that a query did not bring.", "dictionary")
        self._redis_faults = counter("redis_faults", "Times that Redis could not be used.", "cause")
        self._review_losses = counter("review_losses", "Queries that could not be kept for review.", "cause")
        # The first series of each kind opens a file, which must not wait until descriptors may be scarce.
        self.request_seconds.labels("/classify")
        for fault in FAULTS:
            self._redis_faults.labels(fault)

    def record(self, dictionary: str, answers: Iterable[Answer]) -> None:
        """Count answers by status, with their deviations, solves, cache tiers, and failed and absent channels."""
        label = self._label_of(dictionary)
        for answer in answers:
            self._answers.labels(label, answer.status).inc()
            if answer.error:
                continue
            if answer.deviation is not None:
                self._deviation.labels(label).observe(answer.deviation)
            self._solve_seconds.labels(label, answer.model).observe(answer.solver.seconds)
            self._iterations.labels(answer.model).observe(answer.solver.iterations)
            self._unconverged.labels(answer.model).inc(not answer.solver.converged)
            self._cache.labels(answer.solver.cache).inc()
            for reason in answer.sensors_dropped.values():
                self._dropped.labels(label, reason).inc()
            if answer.sensors_absent:
                self._absent.labels(label).inc(len(answer.sensors_absent))

    def record_latency(self, dictionary: str, route: str, seconds: float) -> None:
        """Note how long a request took that a dictionary answered."""
        self._latency.labels(self._label_of(dictionary), route).observe(seconds)

    def record_scan(self, dictionary: str, events: int) -> None:
        """Count the events that a scan found."""
        self._scan_events.labels(self._label_of(dictionary)).inc(events)

    def record_stream(self, dictionary: str, samples: int = 0, events: int = 0) -> None:
        """Count the samples that a stream brought, and the events that it was told of."""
        self._stream_samples.labels(self._label_of(dictionary)).inc(samples)
        self._stream_events.labels(self._label_of(dictionary)).inc(events)

    def record_redis_fault(self, fault: Fault) -> None:
        """Count one failure to use Redis."""
        self._redis_faults.labels(fault).inc()

    def record_review_loss(self, cause: str) -> None:
        """Count one query that could not be kept for review."""
        self._review_losses.labels(cause).inc()

    def restore_files(self) -> None:
        """Create this worker's metric files again if they have been removed."""
        if self._files and not self._files.are_in_place():
            self._files.renew()

    def render(self, dictionaries: Collection[str] | None = None) -> bytes:
        """Render the metrics in Prometheus's text format: summed over the workers, or failing that, this one's.

        With `dictionaries`, only the series about those are given.
        """
        if self._files and self._files.are_in_place():
            with suppress(FileNotFoundError, ValueError):  # they were removed just now
                return generate_latest(_Scoped(self._files.summed(), dictionaries))
        return generate_latest(_Scoped(self._registry, dictionaries))

    def _new_label(self, dictionary: str) -> str:
        """Give a dictionary its own label if there is still room, and start its counters."""
        label = dictionary if self._has_room_for(dictionary) else OTHERS
        self._labelled.add(label)
        # Prometheus sees no increase in a series' first value, so the first rare event must find its series at 0.
        for status in get_args(Status):
            self._answers.labels(label, status)
        self._absent.labels(label)
        return label

    def _has_room_for(self, dictionary: str) -> bool:
        with suppress(OSError):
            if self._files:
                return self._files.admit(dictionary, self._most_dictionaries)
        return dictionary in self._labelled or len(self._labelled) < self._most_dictionaries


@dataclass(frozen=True)
class _Scoped(Collector):
    """The series of a registry that are about these dictionaries, or with None all of them."""

    registry: CollectorRegistry
    dictionaries: Collection[str] | None

    def collect(self) -> Iterator[Metric]:
        for family in self.registry.collect():
            if self.dictionaries is not None:
                family.samples = [one for one in family.samples if one.labels.get("dictionary") in self.dictionaries]
            yield family
