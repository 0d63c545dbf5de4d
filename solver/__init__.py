"""Joint sparse classification of multi-sensor events. Arrays in, results out."""

from typing import TYPE_CHECKING

from solver.classify.answers import Answer
from solver.classify.classifier import Classifier
from solver.common.errors import InvalidInputError, LimitError, SparsefuseError
from solver.dictionary.dictionary import Dictionary
from solver.dictionary.recipe import Recipe
from solver.events.event import Event
from solver.learning.fitting import fit
from solver.problem.models import Params

if TYPE_CHECKING:
    from solver.estimator.classifier import SparseFuseClassifier
    from solver.estimator.outliers import SparseFuseOutlierDetector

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
    "SparseFuseOutlierDetector",
    "SparsefuseError",
    "fit",
]


def __getattr__(name: str) -> object:
    # scikit-learn takes a second to import, and the service does not need it.
    if name == "SparseFuseClassifier":
        from solver.estimator.classifier import SparseFuseClassifier

        return SparseFuseClassifier
    if name == "SparseFuseOutlierDetector":
        from solver.estimator.outliers import SparseFuseOutlierDetector

        return SparseFuseOutlierDetector
    raise AttributeError(f"module 'solver' has no attribute {name!r}")
