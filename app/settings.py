"""Every setting. Each is read from an environment variable: SPARSEFUSE_ and its name in capitals."""

from typing import Annotated, Literal

import platformdirs
from pydantic import Field, PositiveFloat, PositiveInt
from pydantic_settings import BaseSettings, SettingsConfigDict

from models_store.cache import DEFAULT_CACHE_BYTES
from solver.limits import Limits


class Settings(BaseSettings, Limits):
    model_config = SettingsConfigDict(env_prefix="SPARSEFUSE_", env_ignore_empty=True, frozen=True)

    store: str = Field(default_factory=lambda: platformdirs.user_data_dir("sparsefuse", appauthor=False))
    redis_url: Annotated[str, Field(pattern="^(rediss?|unix)://")] | None = None
    cache_bytes: PositiveInt = DEFAULT_CACHE_BYTES

    log_level: Literal["debug", "info", "warning", "error"] = "info"

    slots: PositiveInt = 2
    max_queue: Annotated[int, Field(ge=0)] = 64
    max_queued_jobs: Annotated[int, Field(ge=0)] = 16
    timeout_seconds: PositiveFloat = 300

    max_body_bytes: PositiveInt = 512 * 2**20
    max_unpacked_bytes: PositiveInt = 2 * 2**30
    max_nesting: Annotated[int, Field(ge=8, le=500)] = 16
    max_batch: PositiveInt = 10_000
    max_files: PositiveInt = 20_000
    max_samples: PositiveInt = 200_000_000

    def limits(self) -> Limits:
        """The solver's share alone, which is all that may travel to other machines."""
        return Limits(**{name: getattr(self, name) for name in Limits.model_fields})
