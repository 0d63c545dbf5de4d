"""What one file holds."""

from collections.abc import Callable
from dataclasses import dataclass, field

from app.readers.file import ReadContext
from models_store.codec import UploadOptions
from solver import Dictionary, Event
from solver.events.recording import Recording, Span


@dataclass
class Content:
    """The recordings that a reader has found in one file, and what else the file says of them."""

    recordings: list[Recording]
    options: UploadOptions | None = None
    """The dictionary's options, if the file is an export."""
    format: str = ""
    start: float | None = None
    """When its one recording starts, in seconds from 1970, if the format's clock can align sensors."""
    regions: list[Span] = field(default_factory=list)
    """Stretches that are marked within a sound file."""
    marked: list[Recording] = field(default_factory=list)
    """The recordings that an export's events were marked in."""
    fitted: Dictionary | None = None
    """The dictionary itself, if the file has all that was fitted."""

    @classmethod
    def of(cls, events: list[Event], format: str = "") -> "Content":
        """Wrap plain events, for a format that has neither spans nor stamps."""
        return cls(list(map(Recording, events)), format=format)


Reader = Callable[[bytes, ReadContext], Content]
