"""What each kind of job does."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from app.report.results import results_for
from app.settings import Settings
from app.uploading import Plan, publish
from models_store import NotFoundError, Store, Version, codec
from models_store.jobs import Job
from models_store.orders import Order
from solver import Classifier, Dictionary, Event
from solver.classify.options import ClassifyOptions
from solver.common.limits import Limits
from solver.evaluation.evaluate import evaluate
from solver.evaluation.options import EvaluateOptions
from solver.evaluation.running import Progress, Runner
from solver.learning.extension import refit
from solver.timeline.options import ScanOptions
from solver.timeline.scanning import Scanner
from solver.tuning.options import TuneOptions
from solver.tuning.search import tune

_EVENTS_A_TASK = 200


@dataclass(frozen=True)
class Assignment:
    store: Store
    record: Job
    order: Order
    settings: Settings
    runner: Runner
    progress: Progress

    @cached_property
    def version(self) -> Version:
        version = self.store.get(self.record["dictionary"], self.record["version"])
        if version.id != self.order.version_id:
            raise NotFoundError("the dictionary was deleted and made anew while the job waited; start it again")
        return version


def run_upload(job: Assignment) -> dict[str, Any]:
    job.progress(0, "learning")
    shared = Plan.model_validate(job.order.options), job.order.events["events"]
    (dictionary,) = job.runner(_learn, shared, [job.settings.limits()])
    job.progress(1, "saving")
    summary, _, dropped = publish(job.store, job.record["dictionary"], dictionary)
    return {**summary, "warnings": [*dropped, *summary["warnings"]]}


def _learn(shared: tuple[Plan, list[Event]], limits: Limits) -> Dictionary:
    plan, events = shared
    return plan.carried_out(events, limits)


def run_tune(job: Assignment) -> dict[str, Any]:
    studied, options = job.version.dictionary, TuneOptions.model_validate(job.order.options)
    tuned = tune(studied, options, job.order.events["background"], job.settings.limits(), job.runner, job.progress)
    job.progress(1, "saving")

    def with_later_changes(current: Dictionary) -> Dictionary:
        if codec.events_digest(current.events) == codec.events_digest(studied.events):
            return tuned.dictionary
        return refit(tuned.dictionary.with_background(current.recipe.background_label), current.events, job.settings)

    summary, _ = job.store.update(job.version.name, "tune", with_later_changes, always=True, base=job.version)
    return {"version": summary["version"], **tuned.report}


def run_evaluate(job: Assignment) -> dict[str, Any]:
    options, events = EvaluateOptions.model_validate(job.order.options), job.order.events
    test, background, limits = events["events"], events["background"], job.settings.limits()
    return evaluate(
        job.version.dictionary, options, test, background, limits, job.runner, job.progress, job.order.recordings
    )


def run_scan(job: Assignment) -> dict[str, Any]:
    """Each piece of a recording depends on those before it, so there is nothing to hand to other machines."""
    classifier = Classifier(job.version.dictionary, limits=job.settings.limits())
    scanner = Scanner(classifier, job.order.recordings[0], ScanOptions.model_validate(job.order.options))
    found = scanner.run(lambda share: job.progress(share, "scanning"))
    return asdict(found) | {"dictionary": job.version.name, "version": job.version.number}


def run_classify(job: Assignment) -> dict[str, Any]:
    events, results = job.order.events["events"], []
    shared = job.version, ClassifyOptions.model_validate(job.order.options), job.settings.limits()
    chunks = [events[first : first + _EVENTS_A_TASK] for first in range(0, len(events), _EVENTS_A_TASK)]
    for answered in job.runner(_classify, shared, chunks):
        results += answered
        job.progress(len(results) / len(events), "classifying")
    return {"results": results, "warnings": []}


def _classify(shared: tuple[Version, ClassifyOptions, Limits], events: list[Event]) -> list[dict[str, Any]]:
    version, options, limits = shared
    classifier = Classifier(version.dictionary, limits=limits)
    return list(map(asdict, results_for(events, classifier, version, options)))


KINDS: dict[str, Callable[[Assignment], dict[str, Any]]] = {
    "upload": run_upload,
    "tune": run_tune,
    "evaluate": run_evaluate,
    "classify": run_classify,
    "scan": run_scan,
}
