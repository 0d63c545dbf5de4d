"""How long work is run: as pure tasks, here or anywhere else, with progress reported between them."""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol, TypeVar

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Result = TypeVar("Result")

Progress = Callable[[float, str], None]
"""Takes the share done and what is under way."""


class Runner(Protocol):
    """Runs independent tasks, in this process or elsewhere."""

    def __call__(
        self, function: Callable[[Shared, Task], Result], shared: Shared, tasks: Sequence[Task]
    ) -> Iterator[Result]:
        """Yield `function(shared, task)` for each task, in order."""


def run_here(function: Callable[[Shared, Task], Result], shared: Shared, tasks: Sequence[Task]) -> Iterator[Result]:
    """Run the tasks one after another in this thread. It is the default `Runner`."""
    return (function(shared, task) for task in tasks)


def ignore_progress(share: float, stage: str) -> None:
    """Report nothing. It is the default `Progress`."""
