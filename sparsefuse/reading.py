"""Files read into events in this process, as the service would read them."""

import warnings
from typing import Unpack

import solver
from app.core.validation import validate
from app.readers.disk import read_paths
from app.readers.file import ReadOptions
from app.settings import settings_without_a_store
from app.standalone.adapting import client_errors
from sparsefuse.client import options
from sparsefuse.client.inputs.paths import Paths


def read_events(paths: Paths, **given: Unpack[options.Reading]) -> list[solver.Event]:
    """Read the events in files, folders or globs. Python warnings report what was assumed or left out."""
    with client_errors():
        reading = read_paths(paths, validate(ReadOptions, given), settings_without_a_store())
    for warning in reading.warnings:
        warnings.warn(warning, stacklevel=2)
    return reading.distinct_events()
