"""Named dictionaries with immutable numbered versions.

    dictionaries/<name>-<hash>/log/<n>             which versions exist, and which one is current
    dictionaries/<name>-<hash>/versions/<id>.bin   the events and everything fitted from them
    dictionaries/<name>-<hash>/versions/<id>.json  their summary

A version's files are written first, and become visible with the log record that names them.
"""

import hashlib
import re
import secrets
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

from models_store import codec
from models_store.bundle import Buffer, pack, unpack
from models_store.cache import TieredCache
from models_store.errors import DamagedError, NotFoundError
from models_store.files import Files, open_files
from models_store.log import Log, Record, attempts, encode_document, read_document
from solver import Dictionary, InvalidInputError, LimitError
from solver.errors import quote
from solver.summary import summarise

NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,99}$"
MOST_VERSIONS = 2_000


@dataclass(frozen=True)
class Version:
    name: str
    number: int
    dictionary: Dictionary


def check_name(name: str) -> None:
    if not re.fullmatch(NAME_PATTERN, name):
        raise InvalidInputError(
            f"{quote(name)} cannot name a dictionary; use 1 to 100 of A-Z, a-z, 0-9, '.', '_' and '-', "
            "starting with a letter or digit"
        )


@lru_cache(1024)
def folder_of(name: str) -> str:
    check_name(name)
    # The hash keeps "Fan" and "fan" apart on disks that ignore case.
    return f"dictionaries/{name}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


class Store:
    """Any number of threads and processes may use one location at once."""

    def __init__(self, location: str | Path, cache: TieredCache | None = None) -> None:
        self.files: Files = open_files(str(location))
        self.cache = cache or TieredCache()
        self._heads: dict[str, Record] = {}
        # Only to spare wasted work: between processes, the log decides.
        self._write_locks = [threading.Lock() for _ in range(64)]

    def check(self) -> None:
        """Raises if the store cannot be reached."""
        self.files.folders("nothing")

    def names(self) -> list[str]:
        """The dictionaries that exist, damaged ones included."""

        def exists(name: str) -> bool:
            try:
                return bool(self._head(name).value)
            except DamagedError:
                return True

        return [name for name in self.names_ever_used() if exists(name)]

    def names_ever_used(self) -> list[str]:
        names = (folder.rpartition("-")[0] for folder in self.files.folders("dictionaries"))
        return sorted({name for name in names if re.fullmatch(NAME_PATTERN, name)})

    def get(self, name: str, version: int | None = None) -> Version:
        """That version, or the current one."""
        return self._load(name, self._existing(name), version)

    def summary(self, name: str, version: int | None = None) -> dict[str, Any]:
        return self._summary(name, self._existing(name), version)

    def version_numbers(self, name: str) -> list[int]:
        return list(map(int, self._existing(name).value["versions"]))

    def versions(self, name: str) -> list[dict[str, Any]]:
        head = self._existing(name)
        summaries = []
        for number in head.value["versions"]:
            with suppress(NotFoundError):  # pruned meanwhile
                summaries.append(self._summary(name, head, int(number)))
        return summaries

    def put(self, name: str, dictionary: Dictionary) -> tuple[dict[str, Any], bool]:
        """Make `dictionary` the current version. Returns its summary, and False if it already was."""
        return self._write(name, "upload", lambda head: dictionary)

    def update(
        self, name: str, action: str, change: Callable[[Dictionary], Dictionary], *, always: bool = False
    ) -> tuple[dict[str, Any], bool]:
        """Like `put` for `change(current)`, which runs again if another writer gets in first.

        With `always`, there is a new version even if nothing changed.
        """
        return self._write(
            name, action, lambda head: change(self._load(name, _found(name, head), None).dictionary), always
        )

    def set_current(self, name: str, version: int) -> dict[str, Any]:
        def switched(head: Record) -> dict[str, Any]:
            self._load(name, head, version)
            return {**head.value, "current": version}

        self._change_log(name, switched)
        return self.summary(name, version)

    def prune(self, name: str, keep: int) -> None:
        """Remove all but the `keep` newest versions and the current one. Numbers are never used again."""

        def pruned(head: Record) -> dict[str, Any]:
            kept = {str(head.value["current"]), *list(head.value["versions"])[-keep:]}
            return {**head.value, "versions": {n: file for n, file in head.value["versions"].items() if n in kept}}

        self._change_log(name, pruned)

    def delete(self, name: str) -> None:
        # The log stays: emptying it would let a slow writer bring an old state back.
        self._change_log(name, lambda head: {})

    def _change_log(self, name: str, change: Callable[[Record], dict[str, Any]]) -> None:
        """Append `change(head)`, then remove the files of the versions that it dropped."""
        for _ in attempts():
            head = self._existing(name)
            value = change(head)
            if value == head.value or self.log(name).append(head, value):
                for file in set(head.value["versions"].values()) - set(value.get("versions", {}).values()):
                    self._remove(name, file)
                return

    def log(self, name: str) -> Log:
        return Log(self.files, f"{folder_of(name)}/log")

    def _head(self, name: str) -> Record:
        head = self.log(name).head(self._heads.get(name))
        if head.number:
            self._heads[name] = head
        return head

    def _existing(self, name: str) -> Record:
        return _found(name, self._head(name))

    def _write(
        self, name: str, action: str, make: Callable[[Record], Dictionary], always: bool = False
    ) -> tuple[dict[str, Any], bool]:
        with self._write_locks[hash(name) % len(self._write_locks)]:
            for _ in attempts():
                head = self._head(name)
                versions, number = head.value.get("versions", {}), head.value.get("latest", 0) + 1
                dictionary = make(head)
                upload, uploaded = codec.encode_portable(dictionary)
                digest = codec.upload_digest(upload, uploaded)
                if not always and self._is_current(name, head, digest):
                    return self._summary(name, head, None), False
                if len(versions) >= MOST_VERSIONS:
                    raise LimitError(f"{quote(name)} has {MOST_VERSIONS:,} versions, the limit; prune old ones")
                fitted, derived = codec.encode_fitted(dictionary)
                created = datetime.now(UTC).isoformat(timespec="seconds")
                summary = {"created": created, "action": action, "digest": digest, **summarise(dictionary)}
                file = secrets.token_hex(8)
                path = _version_path(name, file)
                self.files.create(f"{path}.bin", pack({"upload": upload, "fitted": fitted}, uploaded | derived))
                self.files.create(f"{path}.json", encode_document(summary))
                value = {"current": number, "latest": number, "versions": {**versions, str(number): file}}
                if self.log(name).append(head, value):
                    return {"name": name, "version": number, "current": True, **summary}, True
                self._remove(name, file)
        raise AssertionError

    def _is_current(self, name: str, head: Record, digest: str) -> bool:
        """Whether the current version has this content and is whole, so that uploading again mends damage."""
        try:
            if not head.value or self._summary(name, head, None)["digest"] != digest:
                return False
            unpack(self.files.read(f"{_locate(name, head, None)[1]}.bin") or b"")
        except (DamagedError, NotFoundError):
            return False
        return True

    def _summary(self, name: str, head: Record, version: int | None) -> dict[str, Any]:
        number, path = _locate(name, head, version)
        try:
            summary = read_document(self.files, f"{path}.json")
        except DamagedError:
            self._check_still_listed(name, number, path)
            raise
        return {"name": name, "version": number, "current": number == head.value["current"], **summary}

    def _load(self, name: str, head: Record, version: int | None) -> Version:
        number, path = _locate(name, head, version)

        def read() -> Buffer:
            if (data := self.files.read(f"{path}.bin")) is None:
                raise DamagedError("the file is missing")
            return data

        try:
            dictionary = self.cache.hold(path.rpartition("/")[2], read, lambda data: codec.decode(*unpack(data)))
        except DamagedError as error:
            self._check_still_listed(name, number, path)
            raise type(error)(
                f"version {number} of {quote(name)} cannot be read from {path}.bin: {error}; "
                "restore the file from a backup, roll back, or upload again"
            ) from error
        return Version(name, number, dictionary)

    def _check_still_listed(self, name: str, number: int, path: str) -> None:
        """A file that vanished because its version was deleted meanwhile is not damage."""
        if _locate(name, self._existing(name), number)[1] != path:
            raise NotFoundError(f"{quote(name)} was deleted during this request; send it again")

    def _remove(self, name: str, file: str) -> None:
        for suffix in ("json", "bin"):
            self.files.remove(f"{_version_path(name, file)}.{suffix}")
        self.cache.forget(file)


def _found(name: str, head: Record) -> Record:
    if not head.value:
        raise NotFoundError(f"there is no dictionary {quote(name)}; GET /dictionaries lists those that exist")
    return head


def _version_path(name: str, file: str) -> str:
    return f"{folder_of(name)}/versions/{file}"


def _locate(name: str, head: Record, version: int | None) -> tuple[int, str]:
    number = head.value["current"] if version is None else version
    if (file := head.value["versions"].get(str(number))) is None:
        raise NotFoundError(f"{quote(name)} has no version {number}; its newest is {head.value['latest']}")
    return number, _version_path(name, file)
