"""How long work is run: as pure tasks, here or anywhere else, with progress reported between them."""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol, TypeVar

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Result = TypeVar("Result")

Progress = Callable[[float, str], None]
"""Takes the share done and what is under way."""


class Runner(Protocol):
    def __call__(
        self, function: Callable[[Shared, Task], Result], shared: Shared, tasks: Sequence[Task]
    ) -> Iterator[Result]:
        """`function(shared, task)` for each task, in order."""


def run_here(function: Callable[[Shared, Task], Result], shared: Shared, tasks: Sequence[Task]) -> Iterator[Result]:
    return (function(shared, task) for task in tasks)


def ignore_progress(share: float, stage: str) -> None:
    pass
