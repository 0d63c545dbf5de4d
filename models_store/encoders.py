"""The weights of pretrained encoders in a store. Each is kept once, for all dictionaries, and is never removed.

encoders/<digest>.bin    the weights
encoders/<hash>.json     which digest a model's name on the hub stood for, so that it is downloaded once
"""

import hashlib
from contextlib import suppress
from dataclasses import dataclass

from models_store import hub
from models_store.bundle import Buffer, pack, unpack
from models_store.cache import TieredCache
from models_store.errors import DamagedError
from models_store.files.interface import Files
from models_store.log import encode_document, read_document
from solver.frontend.encoder import Encoder

_FOLDER = "encoders"


@dataclass(frozen=True)
class Encoders:
    """Reads and writes the encoders of a store."""

    files: Files
    cache: TieredCache

    def obtain(self, model: str) -> Encoder:
        """Get a model by its name on the hub or its folder. A name is looked up in the store before any download."""
        if hub.is_folder(model):
            return hub.load_encoder(model)
        name_path = f"{_FOLDER}/{hashlib.sha256(model.encode()).hexdigest()}.json"
        with suppress(DamagedError):
            return self.get(read_document(self.files, name_path)["digest"], model)
        encoder = hub.load_encoder(model)
        self.keep(encoder)
        self._write(name_path, encode_document({"name": model, "digest": encoder.digest}))
        return encoder

    def keep(self, encoder: Encoder) -> None:
        """Store the weights, unless they are there already. A damaged copy is replaced."""
        try:
            self.check(encoder.digest)
        except DamagedError:
            self._write(_path(encoder.digest), pack({}, encoder.weights))

    def get(self, digest: str, name: str) -> Encoder:
        """Load the weights through the cache, so that all versions share one copy."""

        def decode(data: Buffer) -> Encoder:
            return Encoder(name, unpack(data)[1])

        return self.cache.fetch_file(
            f"{digest}-{hashlib.sha256(name.encode()).hexdigest()}", lambda: self.check(digest), decode
        )

    def check(self, digest: str) -> bytes:
        """Read the file of these weights, whatever is in the cache, or raise if it is missing or damaged."""
        path = _path(digest)
        if (data := self.files.read(path)) is None:
            raise DamagedError(f"its pretrained weights in {path} are missing")
        try:
            unpack(data)
        except DamagedError as error:
            raise type(error)(f"its pretrained weights in {path}: {error}") from error
        return data

    def _write(self, path: str, data: Buffer) -> None:
        """Create a file whose content follows from its path. So whatever else is there can only be damage."""
        if not self.files.create(path, data):
            self.files.remove(path)
            self.files.create(path, data)


def _path(digest: str) -> str:
    return f"{_FOLDER}/{digest}.bin"
