"""Saving a fitted scikit-learn estimator as a `.sparsefuse` file, in place of a pickle, and loading one."""

from models_store.dictionary_file import DictionaryFile
from solver import SparseFuseClassifier, SparseFuseOutlierDetector
from solver.common.limits import Limits
from sparsefuse.client.inputs.paths import AnyPath

Estimator = SparseFuseClassifier | SparseFuseOutlierDetector


def save_estimator(estimator: Estimator, path: AnyPath) -> None:
    """Save a fitted estimator. The file holds its training recordings, and no code."""
    dictionary, state = estimator.fitted_state()
    DictionaryFile.new(path, dictionary, state).save(path)


def load_estimator(path: AnyPath) -> Estimator:
    """Load any .sparsefuse file as a fitted estimator: a classifier, or if it has one class, an outlier detector."""
    file = DictionaryFile.load(path, Limits())
    kind = SparseFuseClassifier if len(file.dictionary.classes) > 1 else SparseFuseOutlierDetector
    return kind.from_fitted_state(file.dictionary, file.estimator.model_dump() if file.estimator else {})
