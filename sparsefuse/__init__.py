"""Classify multi-sensor events: a client of the service, and the same classifier in-process.

The client needs nothing but this package. The estimators and `read_events` are imported on first use.
"""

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
    "read_events",
]

if not TYPE_CHECKING:  # so that a type checker still reports a misspelt name

    def __getattr__(name: str) -> object:
        if name in ("SparseFuseClassifier", "SparseFuseOutlierDetector"):
            check_not_shadowed(name, ["solver"])
            import solver

            return getattr(solver, name)
        if name == "read_events":
            check_not_shadowed(name, PACKAGES)
            from sparsefuse.reading import read_events

            return read_events
        raise AttributeError(f"module 'sparsefuse' has no attribute {name!r}")
