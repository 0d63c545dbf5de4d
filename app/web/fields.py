"""How a request names a dictionary, its version and what to show of it: in the path and query, or in the body."""

from typing import Annotated

from fastapi import Path, Query

from solver.common.options import Count, Options

Name = Annotated[str, Path(openapi_examples={"footsteps": {"value": "footsteps"}})]
VersionNumber = Annotated[int | None, Query(ge=1, description="By default the current one.")]
Points = Annotated[int, Query(ge=2, le=20_000, description="About how many are drawn of each channel.")]
Channel = Annotated[str | None, Query(description="The one to hear, or to see the spectrogram of.")]


class Target(Options):
    dictionary: str
    version: Count | None = None
    """By default the current one."""
