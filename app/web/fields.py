"""How a request names a dictionary and its version: in the path and query, or in the body."""

from typing import Annotated

from fastapi import Path, Query

from solver.common.options import Count, Options

Name = Annotated[str, Path(openapi_examples={"footsteps": {"value": "footsteps"}})]
VersionNumber = Annotated[int | None, Query(ge=1, description="By default the current one.")]


class Target(Options):
    dictionary: str
    version: Count | None = None
    """By default the current one."""
