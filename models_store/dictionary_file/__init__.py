"""The `.sparsefuse` file: one fitted dictionary with its training events, as a bundle of JSON and plain arrays.

It may come from a stranger, and the compiled loops check no index. So reading it checks its `header`, then the layout
of its `arrays`, and at last the `consistency` of the dictionary that they decode to.
"""

import hashlib
import json
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from models_store import codec
from models_store.bundle import MAGIC, pack, read_header, unpack
from models_store.dictionary_file.arrays import check_arrays
from models_store.dictionary_file.consistency import check_consistency
from models_store.dictionary_file.header import KIND, EstimatorState, Provenance, checked_header
from models_store.errors import DamagedError, NewerFormatError
from solver import Dictionary, InvalidInputError, LimitError
from solver.common.errors import located
from solver.common.limits import Limits
from solver.dictionary.summary import summarise

AnyPath = str | os.PathLike[str]

SUFFIX = ".sparsefuse"
_LONGEST_HEADER_BYTES = 2**26
# What code raises on values of the wrong kind or size.
_DECODING_ERRORS = (ArithmeticError, AssertionError, AttributeError, LookupError, RecursionError, TypeError, ValueError)


@dataclass(frozen=True)
class DictionaryFile:
    """What a `.sparsefuse` file holds."""

    dictionary: Dictionary
    provenance: Provenance
    estimator: EstimatorState | None = None
    """What a scikit-learn estimator needs beside the dictionary, if one saved the file."""

    @classmethod
    def new(cls, path: AnyPath, dictionary: Dictionary, estimator: dict[str, Any] | None = None) -> "DictionaryFile":
        """Wrap a dictionary that has just been learned outside any store. It is named after its path."""
        provenance = Provenance(
            name=Path(path).stem.encode(errors="replace").decode(),
            version=1,
            version_id=secrets.token_hex(8),
            created=datetime.now(UTC).isoformat(timespec="seconds"),
            action="upload",
            digest=codec.upload_digest(*codec.encode_export(dictionary)),
        )
        return cls(dictionary, provenance, EstimatorState.of(estimator) if estimator else None)

    @classmethod
    def of_version(cls, dictionary: Dictionary, summary: dict[str, Any]) -> "DictionaryFile":
        """Wrap a stored version, which has that summary."""
        return cls(dictionary, Provenance(**{field: summary[field] for field in Provenance.model_fields}))

    def summary(self) -> dict[str, Any]:
        """Describe it as a stored version would be. It stands alone, so it has no history."""
        standing = {"current": True, "staged": False, "aliases": [], "replaced": None}
        history = dict.fromkeys(("created_by", "note", "parent", "based_on", "changes", "former_classes"))
        return self.provenance.model_dump() | standing | history | summarise(self.dictionary)

    def to_bytes(self) -> bytes:
        """Encode it as the bytes of a file."""
        meta, arrays = codec.encode_whole(self.dictionary)
        estimator = self.estimator and self.estimator.model_dump()
        beside = {"kind": KIND, "provenance": self.provenance.model_dump(), "estimator": estimator}
        return bytes(pack(beside | meta, arrays))

    @classmethod
    def from_bytes(cls, data: bytes, limits: Limits) -> "DictionaryFile":
        """Decode and check a file. Whatever is wrong with it raises `InvalidInputError` or `LimitError`."""
        if not data.startswith(MAGIC):
            raise InvalidInputError(
                f"it is no {SUFFIX} file; make one with `sparsefuse train` or `sparsefuse export --fitted`"
            )
        with _refusing_damage():
            header = checked_header(read_header(data, _LONGEST_HEADER_BYTES), len(data), limits)
            meta, arrays = unpack(data, checked=True)
            check_arrays(header, arrays, limits)
            dictionary = codec.decode(meta, arrays)
            check_consistency(dictionary, header.estimator, limits)
        return cls(_with_own_fingerprint(dictionary), header.provenance, header.estimator)

    def save(self, given: AnyPath) -> None:
        """Write it, so that the path holds either all of it or what it held before."""
        path = Path(os.path.expanduser(given))
        draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
        try:
            with draft.open("xb") as file:
                file.write(self.to_bytes())
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)

    @classmethod
    def load(cls, path: AnyPath, limits: Limits) -> "DictionaryFile":
        """Read the file at `path`, and check it as `from_bytes` does."""
        with located(f"file {json.dumps(os.fspath(path))}"), open(os.path.expanduser(path), "rb") as file:
            size = os.fstat(file.fileno()).st_size
            limits.check("max_matrix_bytes", size, "its size", "learn from fewer or shorter events")
            return cls.from_bytes(file.read(size), limits)


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except LimitError:
        raise
    except NewerFormatError as error:
        raise InvalidInputError(str(error)) from None
    except (DamagedError, InvalidInputError) as error:
        raise InvalidInputError(f"it is damaged: {error}; copy or export it again") from None
    except _DECODING_ERRORS as error:
        raise InvalidInputError("it is damaged: its parts do not fit together; copy or export it again") from error


def _with_own_fingerprint(dictionary: Dictionary) -> Dictionary:
    """Replace the key of its cached matrices. One that a file states might be another dictionary's."""
    digest = hashlib.sha256(repr([dictionary.sensors, dictionary.atoms.scaling, dictionary.widths]).encode())
    for array in (dictionary.atoms.classes, *dictionary.features.values()):
        digest.update(array.data)
    return replace(dictionary, atoms=replace(dictionary.atoms, fingerprint=digest.hexdigest()))
