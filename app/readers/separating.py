"""Sorting the files of many recordings without reading them: which belong together, and which are none."""

from collections import defaultdict
from contextlib import suppress
from pathlib import PurePosixPath

from app.readers import folders
from app.readers.bad_files import BadFiles
from app.readers.collection import split_off_annotations
from app.readers.file import File, ReadContext
from app.readers.manifest import manifest_in
from solver import InvalidInputError


def separate_recordings(files: list[File], context: ReadContext) -> list[list[File]]:
    """Group the files by recording. Only those that are named after the dictionary's sensors share one.

    The start of a file is enough. What is no recording is left out, with a warning.
    """
    bad = BadFiles(context, keeps_places=False)
    others, annotations = split_off_annotations(files, bad, context)
    lists = {id(file): file for file in others if _is_manifest(file, context)}
    context.leave_out("files of labels", [file.name for file in (*(file for file, _ in annotations), *lists.values())])
    context.warnings |= dict.fromkeys(bad.warnings)
    by_folder: dict[PurePosixPath, list[File]] = defaultdict(list)
    for file in folders.without_side_files([file for file in others if id(file) not in lists], context):
        by_folder[file.path.parent].append(file)
    recordings = [
        [file for _, file in source.files] for own in by_folder.values() for source in folders.by_folders(own, context)
    ]
    positions = {id(file): position for position, file in enumerate(files)}
    return sorted(recordings, key=lambda own: positions[id(own[0])])


def _is_manifest(file: File, context: ReadContext) -> bool:
    with suppress(InvalidInputError), context.trial() as trial:
        return manifest_in(file, trial) is not None
    return False
