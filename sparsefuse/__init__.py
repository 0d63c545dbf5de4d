"""Classify multi-sensor events: a client of the service, and the same classifier in-process.

The client needs nothing but this package. All that works in this process is imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from sparsefuse.client.records import (
    Answer,
    Answers,
    Comparison,
    Evaluation,
    Inspection,
    Job,
    NamedKey,
    NewKey,
    Now,
    Proposals,
    Review,
    Scan,
    Stretch,
    Summary,
    Tuning,
)
from sparsefuse.client.routes import Client
from sparsefuse.errors import (
    AccessError,
    ConflictError,
    InvalidInputError,
    JobError,
    LimitError,
    LocalFileError,
    NotFoundError,
    ServiceError,
    SparsefuseError,
    UnavailableError,
    UnreachableError,
)
from sparsefuse.shadowing import PACKAGES, check_not_shadowed

if TYPE_CHECKING:
    from solver import SparseFuseClassifier, SparseFuseOutlierDetector
    from sparsefuse.encoders import load_encoder
    from sparsefuse.estimator_files import load_estimator, save_estimator
    from sparsefuse.loading import LoadedDictionary, load
    from sparsefuse.reading import read_events

__all__ = [
    "AccessError",
    "Answer",
    "Answers",
    "Client",
    "Comparison",
    "ConflictError",
    "Evaluation",
    "Inspection",
    "InvalidInputError",
    "Job",
    "JobError",
    "LimitError",
    "LoadedDictionary",
    "LocalFileError",
    "NamedKey",
    "NewKey",
    "NotFoundError",
    "Now",
    "Proposals",
    "Review",
    "Scan",
    "ServiceError",
    "SparseFuseClassifier",
    "SparseFuseOutlierDetector",
    "SparsefuseError",
    "Stretch",
    "Summary",
    "Tuning",
    "UnavailableError",
    "UnreachableError",
    "load",
    "load_encoder",
    "load_estimator",
    "read_events",
    "save_estimator",
]

# The module that has each name which is imported on first use, and the packages that it needs.
_ON_FIRST_USE = {
    "SparseFuseClassifier": ("solver", ["solver"]),
    "SparseFuseOutlierDetector": ("solver", ["solver"]),
    "LoadedDictionary": ("sparsefuse.loading", PACKAGES),
    "load_estimator": ("sparsefuse.estimator_files", ["models_store", "solver"]),
    "save_estimator": ("sparsefuse.estimator_files", ["models_store", "solver"]),
    "load_encoder": ("sparsefuse.encoders", PACKAGES),
    "load": ("sparsefuse.loading", PACKAGES),
    "read_events": ("sparsefuse.reading", PACKAGES),
}

if not TYPE_CHECKING:  # so that a type checker still reports a misspelt name

    def __getattr__(name: str) -> object:
        if name not in _ON_FIRST_USE:
            raise AttributeError(f"module 'sparsefuse' has no attribute {name!r}")
        module, packages = _ON_FIRST_USE[name]
        check_not_shadowed(name, packages)
        return getattr(import_module(module), name)
