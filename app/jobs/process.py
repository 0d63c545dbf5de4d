"""The process of one job. It reads its settings from standard input, and ends when that closes."""

import logging.config
import os
import sys
import time
from contextlib import suppress

from threadpoolctl import threadpool_limits

from app.jobs.kinds import KINDS, JobContext
from app.jobs.runners import runner_for
from app.monitoring import logs
from app.settings import Settings
from app.system.children import exit_with_parent
from models_store import Store
from models_store.jobs import ENDED, Jobs
from solver import SparsefuseError

logger = logging.getLogger("sparsefuse")

_REPORT_SECONDS = 0.5


def run(identifier: str, settings: Settings) -> None:
    """Run one job to its end, writing its progress and then its result or error to its record."""
    store = Store(settings.store)
    jobs, reported = Jobs(store.files), 0.0

    def report(share: float, stage: str) -> None:
        nonlocal reported
        if stage == "saving" or time.monotonic() - reported > _REPORT_SECONDS:
            reported = time.monotonic()
            if (
                jobs.change(identifier, state="running", progress=round(min(share, 0.99), 3), stage=stage)["state"]
                in ENDED
            ):
                raise SystemExit

    try:
        report(0, "starting")
        job, request = jobs.get(identifier), jobs.request(identifier)
        with runner_for(settings) as runner:
            context = JobContext(store, job, request, settings, runner, report)
            result = KINDS[job["kind"]](context)
            result["warnings"] = [*request.warnings, *result["warnings"]]
            jobs.change(identifier, state="done", progress=1.0, stage="done", result=result)
    except SparsefuseError as error:
        jobs.fail(identifier, str(error))
    except MemoryError:
        jobs.fail(identifier, "it ran out of memory; use fewer events or features")
    except Exception as error:
        logger.exception("job %s failed unexpectedly", identifier)
        jobs.fail(identifier, f"it failed unexpectedly ({type(error).__name__}); the service's log has the cause")


if __name__ == "__main__":
    given = Settings.model_validate_json(sys.stdin.buffer.readline())
    logging.config.dictConfig(logs.configuration(given.log_level))
    exit_with_parent()
    with suppress(AttributeError):
        os.nice(15)  # /classify goes first
    with threadpool_limits(1):
        run(sys.argv[1], given)
