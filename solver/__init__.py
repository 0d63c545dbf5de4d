"""Joint sparse classification of multi-sensor events. Arrays in, results out."""

from typing import TYPE_CHECKING

from solver.answers import Answer
from solver.classifier import Classifier
from solver.dictionary import Dictionary
from solver.errors import InvalidInputError, LimitError, SparsefuseError
from solver.events import Event
from solver.fitting import fit
from solver.problem.models import Params
from solver.recipe import Recipe

if TYPE_CHECKING:
    from solver.estimator import SparseFuseClassifier

__all__ = [
    "Answer",
    "Classifier",
    "Dictionary",
    "Event",
    "InvalidInputError",
    "LimitError",
    "Params",
    "Recipe",
    "SparseFuseClassifier",
    "SparsefuseError",
    "fit",
]


def __getattr__(name: str) -> object:
    # scikit-learn takes a second to import, and the service does not need it.
    if name == "SparseFuseClassifier":
        from solver.estimator import SparseFuseClassifier

        return SparseFuseClassifier
    raise AttributeError(f"module 'solver' has no attribute {name!r}")
