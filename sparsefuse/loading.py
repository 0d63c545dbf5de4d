"""A `.sparsefuse` file, answering in this process."""

from app.standalone.dictionary import LoadedDictionary
from sparsefuse.client.inputs.paths import AnyPath

__all__ = ["LoadedDictionary", "load"]


def load(path: AnyPath) -> LoadedDictionary:
    """Check and open a .sparsefuse file. Its methods are the client's, without a dictionary's name and a service."""
    return LoadedDictionary(path)
