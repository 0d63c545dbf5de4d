"""What one file holds."""

from collections.abc import Callable
from dataclasses import dataclass

from app.readers.file import Context
from solver import Event, Recipe
from solver.confidence.conformal import ConformalCalibration
from solver.events.recording import Recording


@dataclass
class Content:
    recordings: list[Recording]
    recipe: Recipe | None = None
    calibration: ConformalCalibration | None = None
    format: str = ""

    @classmethod
    def of(cls, events: list[Event], format: str = "") -> "Content":
        """For a format that has neither spans nor stamps."""
        return cls(list(map(Recording, events)), format=format)


Reader = Callable[[bytes, Context], Content]
