"""What a worker holds for as long as it runs, and who is calling."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated

from fastapi import Depends
from starlette.requests import HTTPConnection

from app.core.predictor import Predictor, Result, Timeline
from app.jobs.supervisor import Supervisor
from app.monitoring.logs import annotate
from app.monitoring.metrics import Metrics
from app.review.recorder import QueryRecorder
from app.review.verdict import Endpoint
from app.settings import Settings
from app.system.resources import check_spare_descriptors
from app.web.keys import NOBODY, Caller, Keys
from app.web.streams import StreamPool
from app.web.work import WorkPool
from models_store import Store, Version
from solver import Event
from solver.classify.options import ClassifyOptions
from solver.timeline.stretches import Stretch

_LABELS_LOGGED = 10


@dataclass(frozen=True)
class State:
    """The objects that all of a worker's requests share, such as its store and pools, with one request's caller."""

    settings: Settings
    store: Store
    keys: Keys
    pool: WorkPool
    writes: WorkPool
    """A second pool for whatever changes a dictionary, so that a flood of queries cannot shut it out."""
    streams: StreamPool
    supervisor: Supervisor
    recorder: QueryRecorder
    metrics: Metrics
    cores: int
    caller: Caller = NOBODY

    def check_ready(self) -> None:
        """Raise if the worker is short of file descriptors, or cannot reach the store."""
        check_spare_descriptors()
        self.store.check()

    def version(self, name: str, version: int | str | None = None) -> Version:
        """Load a version of the dictionary that a request's body names, if the caller may use that."""
        self.caller.check_scope(name)
        return self.store.get(name, version)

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
        _annotate_answers(version, results)
        _annotate_channels(results)
        if endpoint:
            self.recorder.submit(version, zip(events, results, strict=True), endpoint)
        return results

    def record_scans(self, version: Version, scans: Sequence[Timeline]) -> None:
        """Count and log the events that scans found."""
        events = [event for scan in scans for event in scan.events]
        self.metrics.record_scan(version.name, len(events))
        _annotate_answers(version, events)


def _annotate_answers(version: Version, answers: Sequence[Result | Stretch]) -> None:
    """Put into the request's log line what was answered: the label and status of one, or the counts of many."""
    annotate(dictionary=version.name, version=version.number, answers=len(answers))
    if len(answers) == 1:
        annotate(label=answers[0].label, answer_status=answers[0].status)
    else:
        labels = Counter(answer.label for answer in answers if answer.status == "ok")
        annotate(labels=dict(labels.most_common(_LABELS_LOGGED)), not_ok=len(answers) - labels.total())


def _annotate_channels(results: Sequence[Result]) -> None:
    """Name in the log line the channels that failed or were absent, which the metrics only count."""
    if dropped := {channel: fault for result in results for channel, fault in result.sensors_dropped.items()}:
        annotate(sensors_dropped=dropped)
    if absent := {channel for result in results for channel in result.sensors_absent}:
        annotate(sensors_absent=sorted(absent))


async def state_of(request: HTTPConnection) -> State:
    """Get the state of the worker that serves this request, with the request's caller."""
    state: State = request.scope["state"]["service"]
    return replace(state, caller=request.scope["state"]["caller"])


Service = Annotated[State, Depends(state_of)]
