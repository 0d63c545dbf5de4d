"""How a request names a dictionary, its version and what to show of it: in the path and query, or in the body."""

from contextlib import suppress
from typing import Annotated

from fastapi import Path, Query
from pydantic import BeforeValidator, Field, WithJsonSchema

from app.core.uploading import Staging
from models_store import NotFoundError, Store, Version
from models_store.errors import ConflictError
from models_store.names import ALIAS_PATTERN, check_alias
from models_store.store import not_current
from solver.common.options import Options


def _number_or_alias(given: object) -> int | str:
    if isinstance(given, str):
        with suppress(ValueError):
            given = int(given)
    if isinstance(given, str):
        check_alias(given)
    elif type(given) is not int or given < 1:
        raise ValueError("give a version's number, from 1, or an alias")
    return given


VersionName = Annotated[
    int | str,
    BeforeValidator(_number_or_alias),
    WithJsonSchema({"anyOf": [{"type": "integer", "minimum": 1}, {"type": "string", "pattern": ALIAS_PATTERN}]}),
]
Name = Annotated[str, Path(openapi_examples={"footsteps": {"value": "footsteps"}})]
VersionQuery = Annotated[VersionName | None, Query(description="Its number or an alias. By default the current one.")]
VersionId = Annotated[
    str | None,
    Field(max_length=64, description="That of a summary. If the version is another one, the answer is 409."),
]
Points = Annotated[int, Query(ge=2, le=20_000, description="About how many are drawn of each channel.")]
Channel = Annotated[str | None, Query(description="The one to hear, or to see the spectrogram of.")]


class WhichVersion(Options):
    """The version of a dictionary that a request is for."""

    version: VersionName | None = None
    """Its number or an alias. By default the current one."""


class Target(WhichVersion):
    """The dictionary, and the version of it, that a request is for."""

    dictionary: str
    """Its name."""


class MeantFor(Staging):
    """The version that a change is meant for, and whether the result goes live."""

    version: VersionName | None = None
    """The version to change. Unless `activate` is false, nothing is changed if that is not the current one."""
    version_id: VersionId = None

    def find(self, store: Store, name: str) -> Version:
        """Load the version to change. Raise if the change is meant for another."""
        found = store.get(name, None if self.activate else self.version)
        meant = store.summary(name, self.version)["version"] if isinstance(self.version, str) else self.version
        if meant not in (None, found.number):
            with suppress(NotFoundError):
                if store.summary(name, meant)["staged"]:
                    raise ConflictError(f'version {meant} is staged; to build on it, set "activate" to false')
            raise not_current(found, meant)
        found.check_id(self.version_id)
        return found

    def pinned(self, found: Version) -> Version | None:
        """Give the version that `find` found, if the change is meant for that one alone."""
        return found if self.version or self.version_id else None
