"""What each kind of job does."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

from app.core.predictor import Predictor
from app.core.uploading import publish, ready_to_tune
from app.settings import Settings
from models_store import NotFoundError, Store, Version, codec
from models_store.codec import UploadOptions
from models_store.job_requests import JobRequest
from models_store.jobs import Job
from solver import Dictionary, Event
from solver.classify.options import ClassifyOptions
from solver.common.limits import Limits
from solver.evaluation.evaluate import evaluate
from solver.evaluation.options import EvaluateOptions
from solver.evaluation.running import Progress, Runner
from solver.frontend.encoder import Encoder
from solver.learning.detecting.learning import with_detector
from solver.learning.extension import refit
from solver.timeline.options import ScanOptions
from solver.tuning.options import TuneOptions
from solver.tuning.search import tune

_EVENTS_A_TASK = 200


@dataclass(frozen=True)
class JobContext:
    """All that a running job needs: its record and input, the store, a task runner and a progress callback."""

    store: Store
    record: Job
    request: JobRequest
    settings: Settings
    runner: Runner
    progress: Progress

    @cached_property
    def version(self) -> Version:
        """The version that the job works on. It must still be the one that the job was started for."""
        version = self.store.get(self.record["dictionary"], self.record["version"])
        if version.id != self.request.version_id:
            raise NotFoundError("the dictionary was deleted and made anew while the job waited; start it again")
        return version

    def encoder(self) -> Encoder:
        """Get the encoder for the pretrained views: that which came with the job, or else that of the settings."""
        return self.request.encoder or self.store.encoders.obtain(self.settings.pretrained_model)


def run_upload(job: JobContext) -> dict[str, Any]:
    """Learn a dictionary from the job's events, store it, and return its summary."""
    job.progress(0, "learning")
    shared = UploadOptions.model_validate(job.request.options).with_encoder(job.encoder), job.request
    (dictionary,) = [job.request.fitted] if job.request.fitted else job.runner(_learn, shared, [job.settings.limits()])
    job.progress(1, "saving")
    options = replace(job.request.write, came_fitted=job.request.fitted is not None)
    summary, _, dropped = publish(job.store, job.record["dictionary"], dictionary, options)
    return {**summary, "warnings": [*dropped, *summary["warnings"]]}


def _learn(shared: tuple[UploadOptions, JobRequest], limits: Limits) -> Dictionary:
    options, request = shared
    return options.fit(request.events["events"], limits, request.recordings)


def run_tune(job: JobContext) -> dict[str, Any]:
    """Search for the best recipe, and store the result as a new version. Events changed meanwhile are refitted."""
    studied, options = job.version.dictionary, TuneOptions.model_validate(job.request.options)
    studied = ready_to_tune(studied, options, job.encoder)
    tuned = tune(studied, options, job.request.events["background"], job.settings.limits(), job.runner, job.progress)
    job.progress(1, "saving")

    def with_later_changes(current: Dictionary) -> Dictionary:
        if codec.events_digest(current.events) == codec.events_digest(studied.events):
            return with_detector(tuned.dictionary, current.recordings, (), job.settings)
        changed = replace(tuned.dictionary, recordings=current.recordings)
        return refit(changed.with_roles(current.recipe), current.events, job.settings)

    summary, _ = job.store.update(
        job.version.name, "tune", with_later_changes, always=True, base=job.version, options=job.request.write
    )
    return {"version": summary["version"], **tuned.report}


def run_evaluate(job: JobContext) -> dict[str, Any]:
    """Measure a version's accuracy on the job's events, or by cross-validation if it has none."""
    options, events = EvaluateOptions.model_validate(job.request.options), job.request.events
    test, background, limits = events["events"], events["background"], job.settings.limits()
    return evaluate(
        job.version.dictionary, options, test, background, limits, job.runner, job.progress, job.request.recordings
    )


def run_scan(job: JobContext) -> dict[str, Any]:
    """Scan the job's recording, in this process: each piece depends on those before it, so Dask cannot help."""
    predictor, options = Predictor(job.version, job.settings.limits()), ScanOptions.model_validate(job.request.options)
    return asdict(predictor.scan(job.request.recordings[0], options, lambda share: job.progress(share, "scanning")))


def run_classify(job: JobContext) -> dict[str, Any]:
    """Classify the job's events, in chunks that the runner may spread over a cluster."""
    events, results = job.request.events["events"], []
    shared = job.version, ClassifyOptions.model_validate(job.request.options), job.settings.limits()
    chunks = [events[first : first + _EVENTS_A_TASK] for first in range(0, len(events), _EVENTS_A_TASK)]
    for answered in job.runner(_classify, shared, chunks):
        results += answered
        job.progress(len(results) / len(events), "classifying")
    return {"results": results, "warnings": []}


def _classify(shared: tuple[Version, ClassifyOptions, Limits], events: list[Event]) -> list[dict[str, Any]]:
    version, options, limits = shared
    return list(map(asdict, Predictor(version, limits).classify(events, options)))


KINDS: dict[str, Callable[[JobContext], dict[str, Any]]] = {
    "upload": run_upload,
    "tune": run_tune,
    "evaluate": run_evaluate,
    "classify": run_classify,
    "scan": run_scan,
}
