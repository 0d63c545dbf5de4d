"""What a worker holds for as long as it runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from app.core.predictor import Predictor, Result
from app.jobs.supervisor import Supervisor
from app.monitoring.metrics import Metrics
from app.review.recorder import QueryRecorder
from app.review.verdict import Endpoint
from app.settings import Settings
from app.system.resources import check_spare_descriptors
from app.web.streams import StreamPool
from app.web.work import WorkPool
from models_store import Store, Version
from solver import Event
from solver.classify.options import ClassifyOptions


@dataclass(frozen=True)
class State:
    """The objects that all of a worker's requests share, such as its settings, store and thread pools."""

    settings: Settings
    store: Store
    pool: WorkPool
    writes: WorkPool
    """A second pool for whatever changes a dictionary, so that a flood of queries cannot shut it out."""
    streams: StreamPool
    supervisor: Supervisor
    recorder: QueryRecorder
    metrics: Metrics
    cores: int

    def check_ready(self) -> None:
        """Raise if the worker is short of file descriptors, or cannot reach the store."""
        check_spare_descriptors()
        self.store.check()

    def predictor(self, version: Version) -> Predictor:
        """Give a predictor that uses this worker's cache and cores."""
        return Predictor(version, self.settings, self.store.cache, self.cores)

    def classify(
        self,
        events: Sequence[Event],
        version: Version,
        options: ClassifyOptions,
        endpoint: Endpoint | None,
        keep_going: bool = False,
    ) -> list[Result]:
        """Classify for any route, and record the answers. Without an `endpoint`, none is kept for review."""
        self.settings.check("max_batch", len(events), "events in one batch", "send fewer at a time")
        results = self.predictor(version).classify(events, options, keep_going)
        self.metrics.record(version.name, results)
        if endpoint:
            self.recorder.submit(version, zip(events, results, strict=True), endpoint)
        return results


async def state_of(request: Request) -> State:
    """Get the state of the worker that serves this request."""
    state: State = request.scope["state"]["service"]
    return state


Service = Annotated[State, Depends(state_of)]
