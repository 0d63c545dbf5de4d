"""Matching each annotation file to the recording that it is about."""

import re
from dataclasses import replace
from pathlib import PurePosixPath

from app.readers.file import File, ReadContext
from app.readers.folders import Source
from app.readers.marks import Track
from solver import InvalidInputError
from solver.common.errors import quote


def attach(annotations: list[tuple[File, list[Track]]], sources: list[Source], context: ReadContext) -> list[Source]:
    """Give each source the marks that are about it. One that has none, and no class folder either, is left out."""
    index, absent = _SourceIndex(sources, {file.path.stem.casefold() for file, _ in annotations}), []
    for file, tracks in annotations:
        for track in tracks:
            # An export may cover recordings that were not sent. A lone track's recording may have been renamed.
            named = index.named_by(track)
            source = named or (index.beside(file) if len(tracks) == 1 else None)
            if source and track.target and not named:
                context.warn(f"took the labels of {quote(track.target.name)} for those of {quote(source.id)}")
            if source:
                marks = [replace(mark, place=f"file {quote(file.name)}: {mark.place}") for mark in track.marks]
                source.marks = [*(source.marks or []), *marks]
            elif track.target:
                absent.append(track.target.name)
            else:
                raise _lacks_its_recording(file)
        if len(absent) >= len(tracks) and not any(source.marks is not None for source in sources):
            raise _lacks_its_recording(file)
    context.leave_out("the labels of recordings that are not among the files", absent)
    unlabelled = [source for source in sources if source.marks is None and not source.overrides_label]
    context.leave_out("recordings that no annotation file is about", [source.id for source in unlabelled])
    return [source for source in sources if source.marks is not None or source.overrides_label]


def _lacks_its_recording(file: File) -> InvalidInputError:
    return InvalidInputError(
        f"file {quote(file.name)} holds labels, not samples; send it with its recording, under the same name"
    )


class _SourceIndex:
    """Finds the source that a track or an annotation file is about."""

    def __init__(self, sources: list[Source], annotation_stems: set[str]) -> None:
        self._sources, self._annotation_stems = sources, annotation_stems
        self._by_name: dict[str, list[Source]] = {}
        self._by_safe_name: dict[str, list[Source]] = {}
        self._by_folder: dict[PurePosixPath, list[Source]] = {}
        for source in sources:
            stems = {file.path.stem for _, file in source.files} | {PurePosixPath(source.id).name}
            for stem in {stem.casefold() for stem in stems}:
                self._by_name.setdefault(stem, []).append(source)
            for stem in {_as_stored(stem.casefold()) for stem in stems}:
                self._by_safe_name.setdefault(stem, []).append(source)
            self._by_folder.setdefault(_folder(source), []).append(source)

    def named_by(self, track: Track) -> Source | None:
        """Find the source that a track names as its recording."""
        if track.target is None:
            return None
        stems = [stem.casefold() for stem in (track.target.stem, track.former_stem) if stem]
        found = (by_name.get(stem) for stem in stems for by_name in (self._by_name, self._by_safe_name))
        return _nearest(next(filter(None, found), []), track.target.parent)

    def beside(self, file: File) -> Source | None:
        """Find the source that an annotation file is named after, or else the only one in its folder.

        The longest start of its name counts, as "rec" does in "rec.Table.1.selections.txt".
        """
        for start in name_prefixes(file):
            if found := self._by_name.get(start):
                # Beside "take1.txt", "take1-c.txt" is about another recording.
                is_taken = start in self._annotation_stems and not file.path.name.casefold().startswith(f"{start}.")
                return None if is_taken else _nearest(found, file.path.parent)
        neighbours = self._by_folder.get(file.path.parent, self._sources)
        return neighbours[0] if len(neighbours) == 1 and neighbours[0].marks is None else None


def name_prefixes(file: File) -> list[str]:
    """List the prefixes of a file's name up to each separator, longest first."""
    name = file.path.name.casefold()[:300]
    return [name[: match.start()] for match in re.finditer(r"[\W_]", name)][::-1]


def _as_stored(stem: str) -> str:
    """Spell a name as a web tool stores it: with underscores for its spaces, and without punctuation."""
    return re.sub(r"[^-\w.]", "", stem.strip().replace(" ", "_"))


def _folder(source: Source) -> PurePosixPath:
    return source.files[0][1].path.parent


def _nearest(sources: list[Source], folder: PurePosixPath) -> Source | None:
    """Pick the source whose folders have the most in common with `folder`. None if there is a tie."""
    shared = [len(set(_folder(source).parts) & set(folder.parts)) for source in sources]
    return sources[shared.index(max(shared))] if shared and shared.count(max(shared)) == 1 else None
