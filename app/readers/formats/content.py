"""What one file holds."""

from collections.abc import Callable
from dataclasses import dataclass, field

from app.readers.file import Context
from models_store.codec import UploadOptions
from solver import Event
from solver.events.recording import Recording, Span


@dataclass
class Content:
    recordings: list[Recording]
    options: UploadOptions | None = None
    """Those of an export."""
    format: str = ""
    start: float | None = None
    """Of its one recording, in seconds from 1970, where the format's clock is good enough to align sensors by."""
    regions: list[Span] = field(default_factory=list)
    """Stretches that are marked within a sound file."""

    @classmethod
    def of(cls, events: list[Event], format: str = "") -> "Content":
        """For a format that has neither spans nor stamps."""
        return cls(list(map(Recording, events)), format=format)


Reader = Callable[[bytes, Context], Content]
