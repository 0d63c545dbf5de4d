"""Where a job's tasks run."""

from collections.abc import Iterator
from contextlib import contextmanager

from app.settings import Settings
from solver.evaluation.running import Runner, run_here


@contextmanager
def runner_for(settings: Settings) -> Iterator[Runner]:
    yield run_here
