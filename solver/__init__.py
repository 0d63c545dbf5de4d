"""Joint sparse classification of multi-sensor events. Arrays in, results out."""

from solver.answers import Answer
from solver.classifier import Classifier
from solver.dictionary import Dictionary
from solver.errors import InvalidInputError, LimitError, SparsefuseError
from solver.events import Event
from solver.fitting import fit
from solver.problem.models import Params
from solver.recipe import Recipe

__all__ = [
    "Answer",
    "Classifier",
    "Dictionary",
    "Event",
    "InvalidInputError",
    "LimitError",
    "Params",
    "Recipe",
    "SparsefuseError",
    "fit",
]
