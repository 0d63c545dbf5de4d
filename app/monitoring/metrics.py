"""Prometheus metrics. Under `sparsefuse serve` they are summed over its workers.

No label comes from a request, but for the name of a stored dictionary.
"""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, generate_latest

from app.monitoring.metric_files import MetricFiles
from models_store.cache.connection import FAULTS, Fault
from solver import Answer

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60, 300)
_DEVIATIONS = (0.5, 0.7, 0.85, 1, 1.2, 1.5, 2, 3, 5, 10)
_ITERATIONS = (2, 5, 10, 20, 50, 100, 300, 1000, 10_000)


class Metrics:
    """The service's Prometheus counters, gauges and histograms."""

    def __init__(self, folder: Path | None = None) -> None:
        """Register the metrics. `folder` is where the workers of one service add theirs up."""
        self._files = MetricFiles(folder) if folder else None
        self._registry = registry = CollectorRegistry()

        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(f"sparsefuse_{name}", meaning, labels, registry=registry)

        def gauge(name: str, meaning: str) -> Gauge:
            return Gauge(f"sparsefuse_{name}", meaning, registry=registry, multiprocess_mode="livesum")

        def histogram(name: str, meaning: str, label: str, buckets: tuple[float, ...]) -> Histogram:
            return Histogram(f"sparsefuse_{name}", meaning, [label], registry=registry, buckets=buckets)

        self.requests = counter("requests", "Requests answered.", "route", "status")
        self.request_seconds = histogram("request_seconds", "Time to answer a request.", "route", _SECONDS)
        self.queue_depth = gauge("queue_depth", "Requests waiting for a slot.")
        self.open_streams = gauge("streams", "Streams that are open.")
        self.stream_samples = counter("stream_samples", "Samples received in streams, on all channels.")
        self.stream_events = counter("stream_events", "Events reported in streams.")
        self.stream_ends = counter("stream_ends", "Streams that have ended.", "outcome")
        self._solve_seconds = histogram("solve_seconds", "Time to solve one event.", "model", _SECONDS)
        self._iterations = histogram("solve_iterations", "Iterations to solve one event.", "model", _ITERATIONS)
        self._unconverged = counter("unconverged", "Solves that ran out of iterations.", "model")
        self._answers = counter("answers", "Events classified.", "status")
        self._deviation = histogram("deviation", "Distance from the training events.", "dictionary", _DEVIATIONS)
        self._cache = counter("cache", "Events, by where their matrices came from.", "tier")
        self._dropped = counter("dropped_sensors", "Channels left out as failed.", "reason")
        self._redis_faults = counter("redis_faults", "Times that Redis could not be used.", "cause")
        self._review_losses = counter("review_losses", "Queries that could not be kept for review.", "cause")
        # The first series of each kind opens a file, which must not wait until descriptors may be scarce.
        self.request_seconds.labels("/classify")
        for fault in FAULTS:
            self._redis_faults.labels(fault)

    def record(self, dictionary: str, answers: Iterable[Answer]) -> None:
        """Count answers by status, with their deviations, solve times, iterations, cache tiers and dropped channels."""
        for answer in answers:
            self._answers.labels(answer.status).inc()
            if answer.error:
                continue
            if answer.deviation is not None:
                self._deviation.labels(dictionary).observe(answer.deviation)
            self._solve_seconds.labels(answer.model).observe(answer.solver.seconds)
            self._iterations.labels(answer.model).observe(answer.solver.iterations)
            self._unconverged.labels(answer.model).inc(not answer.solver.converged)
            self._cache.labels(answer.solver.cache).inc()
            for reason in answer.sensors_dropped.values():
                self._dropped.labels(reason).inc()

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

    def render(self) -> bytes:
        """Render the metrics in Prometheus's text format: summed over the workers, or failing that, this one's."""
        if self._files and self._files.are_in_place():
            with suppress(FileNotFoundError, ValueError):  # they were removed just now
                return generate_latest(self._files.summed())
        return generate_latest(self._registry)
