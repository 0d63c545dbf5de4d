"""What a worker holds for as long as it runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from app.jobs.supervisor import Supervisor
from app.monitoring.metrics import Metrics
from app.report.results import Result, results_for
from app.review.keeper import Keeper
from app.review.verdict import Door
from app.settings import Settings
from app.system.resources import check_spare_descriptors
from app.web.streams import StreamPool
from app.web.work import Deadline, WorkPool
from models_store import Store, Version
from solver import Classifier, Event
from solver.classify.options import ClassifyOptions


@dataclass(frozen=True)
class State:
    settings: Settings
    store: Store
    pool: WorkPool
    writes: WorkPool
    """For whatever changes a dictionary, so that a flood of queries cannot shut it out."""
    streams: StreamPool
    supervisor: Supervisor
    keeper: Keeper
    metrics: Metrics
    cores: int

    def check_ready(self) -> None:
        check_spare_descriptors()
        self.store.check()

    def classifier(self, version: Version, deadline: Deadline) -> Classifier:
        return Classifier(version.dictionary, self.store.cache, self.settings, deadline.check, self.cores)

    def classify(
        self,
        events: Sequence[Event],
        version: Version,
        options: ClassifyOptions,
        deadline: Deadline,
        door: Door | None,
        keep_going: bool = False,
    ) -> list[Result]:
        """The path behind every route that classifies. Without a `door`, nothing is kept for review."""
        self.settings.check("max_batch", len(events), "events in one batch", "send fewer at a time")
        results = results_for(events, self.classifier(version, deadline), version, options, keep_going)
        self.metrics.record(results)
        if door:
            self.keeper.offer(version, zip(events, results, strict=True), door)
        return results


async def state_of(request: Request) -> State:
    state: State = request.scope["state"]["service"]
    return state


Service = Annotated[State, Depends(state_of)]
