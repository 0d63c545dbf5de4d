"""From files to events."""

from app.readers.archive import unzip
from app.readers.export import MANIFEST, read_export
from app.readers.file import Context, File, Reading, ReadOptions
from app.readers.numpy_files import read_npy
from app.readers.variables import read_variables
from app.settings import Settings
from solver import InvalidInputError, SparsefuseError
from solver.errors import located, quote


def read_files(files: list[File], options: ReadOptions, settings: Settings) -> Reading:
    context, readings = Context(options, settings), []
    for file in files:
        with located(f"file {quote(file.name)}"):
            try:
                members = unzip(file.data, context)
                arrays = {member.name.removesuffix(".npy"): read_npy(member.data, context) for member in members}
                readings.append((read_export if MANIFEST in arrays else read_variables)(arrays, context))
            except SparsefuseError:
                raise
            except Exception as error:
                raise InvalidInputError("it is not a readable .npz file") from error
    return Reading([event for reading in readings for event in reading.events], recipe=readings[0].recipe)
