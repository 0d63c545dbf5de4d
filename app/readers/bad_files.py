"""Reporting the files that cannot be read or do not fit the others, all at once: in one error, or in warnings."""

from collections import Counter
from dataclasses import dataclass, field, replace

from app.readers.file import ReadContext, Reading
from app.readers.formats.content import Content
from solver import Event, InvalidInputError
from solver.events.names import aligned

_MOST_NAMED = 200


class BadFilesError(InvalidInputError):
    """Raised for files that cannot be read. Its message may be long, since it has a sentence for each file."""


@dataclass
class BadFiles:
    """Collects what is wrong with a request's files, so that all of it can be reported together."""

    context: ReadContext
    keeps_places: bool
    """Whether a recording that cannot be read stays among the events, with its defect."""
    causes: list[str] = field(default_factory=list)

    @property
    def warnings(self) -> list[str]:
        """A warning for each file that was left out."""
        return [f"left out {cause}" for cause in self.causes]

    def note(self, cause: str) -> None:
        """Record why a file is bad. Unless the request keeps going, raise once there are too many to name."""
        self.causes.append(cause)
        if len(self.causes) >= _MOST_NAMED and not self.context.keep_going:
            self.raise_unless_tolerated(is_alone=False)

    def without_unreadable(self, content: Content) -> Content:
        """Record and drop the recordings that cannot be read, unless they keep their places."""
        if self.keeps_places:
            return content
        for recording in content.recordings:
            if recording.event.defect:
                self.note(recording.event.defect)
        return replace(content, recordings=[one for one in content.recordings if not one.event.defect])

    def raise_unless_tolerated(self, is_alone: bool) -> None:
        """Raise one error that names all the bad files, unless the request may go on without them.

        `is_alone` says that leaving the bad files out would leave nothing, or change nothing.
        """
        if not self.causes or (self.context.keep_going and not is_alone):
            return
        said = ". ".join(self.causes[:_MOST_NAMED])
        if len(self.causes) > 1:
            count = f"{len(self.causes)}{' or more' * (len(self.causes) == _MOST_NAMED)}"
            said = f"{count} files cannot be read: {said}"
        raise BadFilesError(said if is_alone else f'{said}; to leave out what cannot be read, give "keep_going"')

    def without_mismatches(self, reading: Reading) -> Reading:
        """Drop the events that lack a label where most have one, or whose channels are unlike most others'."""
        events, known = reading.events, self.context.channels
        usual = Counter(tuple(event.channels) for event in events).most_common(1)[0][0]
        are_labelled = 2 * sum(event.label is not None for event in events) > len(events)
        kept = []
        for index, event in enumerate(events):
            if are_labelled and event.label is None:
                self.note(f"{event.place(index)}: it has no label")
            elif event.is_raw and (cause := _channel_mismatch(event, known or list(usual), may_lack=bool(known))):
                self.note(f"{event.place(index)}: {cause}")
            else:
                kept.append(event)
        self.raise_unless_tolerated(is_alone=not kept)
        fitting = {tuple(event.channels) for event in kept}
        recordings = [recording for recording in reading.recordings if tuple(recording.event.channels) in fitting]
        return replace(reading, events=kept, recordings=recordings)


def _channel_mismatch(event: Event, channels: list[str], may_lack: bool) -> str | None:
    try:
        named, _ = aligned(event, channels)
    except InvalidInputError:
        return "its channels are not those of the others"
    return None if may_lack or len(named.channels) == len(channels) else "it lacks some of the others' channels"
