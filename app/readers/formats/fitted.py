"""A `.sparsefuse` file: a dictionary's events and options, as in an export, with all that was fitted from them."""

from app.readers.file import ReadContext
from app.readers.formats.content import Content
from models_store.codec import upload_options
from models_store.dictionary_file import DictionaryFile
from solver.events.recording import Recording


def read(data: bytes, context: ReadContext) -> Content:
    """Check the file, and read its events, its options and its dictionary."""
    context.claim_bytes(len(data))
    dictionary = DictionaryFile.from_bytes(data, context.settings).dictionary
    recordings, marked = list(map(Recording, dictionary.events)), list(dictionary.recordings)
    return Content(recordings, upload_options(dictionary), marked=marked, fitted=dictionary)
