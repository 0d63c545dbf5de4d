"""Files read into events in this process, as the service would read them."""

import warnings
from typing import Unpack

import solver
from app.readers.disk import read_paths
from app.readers.file import ReadOptions
from app.settings import load_settings
from app.web.validation import validate
from sparsefuse import errors
from sparsefuse.client import options
from sparsefuse.client.inputs.paths import Paths


def read_events(paths: Paths, **given: Unpack[options.Reading]) -> list[solver.Event]:
    """Read the events in files, folders or globs. Python warnings report what was assumed or left out."""
    try:
        reading = read_paths(paths, validate(ReadOptions, given), load_settings())
    except solver.InvalidInputError as error:
        raise errors.InvalidInputError(str(error), error.code) from None
    except solver.LimitError as error:
        raise errors.LimitError(str(error), error.code) from None
    except solver.SparsefuseError as error:
        raise errors.SparsefuseError(str(error), error.code) from error
    for warning in reading.warnings:
        warnings.warn(warning, stacklevel=2)
    return reading.distinct_events()
