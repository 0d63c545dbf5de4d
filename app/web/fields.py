"""How a request names a dictionary, its version and what to show of it: in the path and query, or in the body."""

from typing import Annotated

from fastapi import Path, Query
from pydantic import Field

from solver.common.options import Count, Options

Name = Annotated[str, Path(openapi_examples={"footsteps": {"value": "footsteps"}})]
VersionNumber = Annotated[int | None, Query(ge=1, description="By default the current one.")]
VersionId = Annotated[
    str | None,
    Field(max_length=64, description="That of a summary. If the version is another one, the answer is 409."),
]
Points = Annotated[int, Query(ge=2, le=20_000, description="About how many are drawn of each channel.")]
Channel = Annotated[str | None, Query(description="The one to hear, or to see the spectrogram of.")]


class Target(Options):
    """The dictionary, and the version of it, that a request is for."""

    dictionary: str
    version: Count | None = None
    """By default the current one."""
