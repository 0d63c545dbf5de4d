"""Every setting. Each is read from an environment variable: SPARSEFUSE_ and its name in capitals."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal

import platformdirs
from pydantic import Field, PositiveInt, SecretStr, ValidationError, ValidationInfo, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from models_store.cache import DEFAULT_CACHE_BYTES
from models_store.hub import DEFAULT_MODEL
from solver import InvalidInputError
from solver.common.limits import Limits

Seconds = Annotated[float, Field(gt=0, allow_inf_nan=False)]
# Under such a prefix, a path that a gateway has stripped could not be told from one that it has not.
_OWN_PATHS = re.compile(
    r"(classify|console|dictionaries|docs|health|jobs|keys|metrics|recordings|scan|stream|v2/(health|models))(/.*)?|v2"
)


def _default_store() -> str:
    # For a user without a home folder, platformdirs raises, or in older versions gives a path that starts with "~".
    with suppress(RuntimeError):
        if (folder := platformdirs.user_data_path("sparsefuse", appauthor=False)).is_absolute():
            return str(folder)
    raise InvalidInputError("this user has no home folder for the default store; set SPARSEFUSE_STORE")


class Settings(BaseSettings, Limits):
    """The service's configuration, including the solver's limits. docs/settings.md describes each field."""

    model_config = SettingsConfigDict(
        env_prefix="SPARSEFUSE_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    store: str = Field(default_factory=_default_store)
    s3_look_up_seconds: Seconds = 1.5
    dask_scheduler: str | None = None
    dask_wait_seconds: Seconds = 60
    cache_bytes: PositiveInt = DEFAULT_CACHE_BYTES

    pretrained_model: str = DEFAULT_MODEL
    samples: Path | None = None
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    # These hold secrets. Excluded, so that they are not even handed to a job's process.
    redis_url: str | None = Field(default=None, exclude=True, repr=False)
    api_key: SecretStr | None = Field(default=None, exclude=True)
    read_only_api_key: SecretStr | None = Field(default=None, exclude=True)
    allow_no_key: bool = False
    allowed_hosts: str = ""
    root_path: str = ""

    slots: PositiveInt = 2
    max_queue: Annotated[int, Field(ge=0)] = 64
    max_queued_jobs: Annotated[int, Field(ge=0)] = 16
    timeout_seconds: Seconds = 300

    max_streams: PositiveInt = 256
    stream_idle_seconds: Seconds = 60
    max_frame_bytes: PositiveInt = 4 * 2**20
    max_stream_samples: PositiveInt = 4_000_000

    max_review_bytes: PositiveInt = 256 * 2**20
    max_metric_dictionaries: PositiveInt = 200

    max_body_bytes: PositiveInt = 256 * 2**20
    max_unpacked_bytes: PositiveInt = 2 * 2**30
    max_nesting: Annotated[int, Field(ge=8, le=500)] = 16
    max_batch: PositiveInt = 10_000
    max_files: PositiveInt = 20_000
    max_samples: PositiveInt = 100_000_000
    max_scan_bytes: PositiveInt = 4 * 2**30
    max_scan_samples: PositiveInt = 10_000_000_000
    max_mark_overlap: PositiveInt = 20

    @field_validator("redis_url")
    @classmethod
    def _usable_url(cls, url: str | None) -> str | None:
        if url is not None:
            from models_store.cache.connection import check_url  # only then is Redis's client needed

            check_url(url)
        return url

    @field_validator("api_key", "read_only_api_key")
    @classmethod
    def _usable_key(cls, key: SecretStr | None, info: ValidationInfo) -> SecretStr | None:
        if key and not re.fullmatch(r"[!-~]+", key.get_secret_value()):
            raise ValueError("a key must be printable ASCII without spaces")
        if key and key == info.data.get("api_key"):
            raise ValueError("it must differ from the full key")
        return key

    @field_validator("root_path")
    @classmethod
    def _usable_prefix(cls, given: str) -> str:
        prefix = given.strip("/")
        if not re.fullmatch(r"(\w[\w.~-]*(/|$))*", prefix, re.ASCII):
            raise ValueError("give a path such as /sparsefuse, of letters, digits and . _ ~ -")
        if _OWN_PATHS.fullmatch(prefix):
            raise ValueError("the service's own routes start like that, so choose another")
        return prefix and f"/{prefix}"

    def limits(self) -> Limits:
        """Extract the solver's limits, which are the only settings that may be sent to other machines."""
        return Limits(**{name: getattr(self, name) for name in Limits.model_fields})


def settings_without_a_store() -> Settings:
    """Read the limits from the environment, for work in this process, which needs no store and no Redis."""
    return load_settings(store="", redis_url=None)


def load_settings(**fixed: Any) -> Settings:
    """Read the settings that are not `fixed` from the environment.

    An error names the variable but never repeats its value, which may be a secret.
    """
    try:
        return Settings(**fixed)
    except ValidationError as error:
        causes = {str(fault["loc"][0]): fault["msg"].removeprefix("Value error, ") for fault in error.errors()}
        message = "; ".join(f"SPARSEFUSE_{setting.upper()}: {cause}" for setting, cause in causes.items())
        raise InvalidInputError(message) from None
