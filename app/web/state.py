"""What a worker holds for as long as it runs."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from app.jobs.supervisor import Supervisor
from app.metrics import Metrics
from app.resources import check_spare_descriptors
from app.settings import Settings
from app.web.work import Deadline, WorkPool
from models_store import Store, Version
from solver import Classifier


@dataclass(frozen=True)
class State:
    settings: Settings
    store: Store
    pool: WorkPool
    supervisor: Supervisor
    metrics: Metrics
    cores: int

    def check_ready(self) -> None:
        check_spare_descriptors()
        self.store.check()

    def classifier(self, version: Version, deadline: Deadline) -> Classifier:
        return Classifier(version.dictionary, self.store.cache, self.settings, deadline.check, self.cores)


async def state_of(request: Request) -> State:
    state: State = request.scope["state"]["service"]
    return state


Service = Annotated[State, Depends(state_of)]
