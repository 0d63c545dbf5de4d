"""The summary of a dictionary file, in the form that a stored version's has."""

from typing import Any

from models_store.dictionary_file import DictionaryFile
from solver.dictionary.summary import summarise


def summary_of(file: DictionaryFile) -> dict[str, Any]:
    """Describe the version in a file. It stands alone, so it has no history."""
    standing = {"current": True, "staged": False, "aliases": [], "replaced": None}
    history = dict.fromkeys(("created_by", "note", "parent", "based_on", "changes"))
    return file.provenance.model_dump() | standing | history | summarise(file.dictionary)
