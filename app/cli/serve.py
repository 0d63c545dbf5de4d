"""The command `serve`."""

import os
from typing import TYPE_CHECKING, Annotated

from typer import Option

from app.cli.client import USAGE, CommandError
from app.cores import usable_cores
from app.workers import sharing

if TYPE_CHECKING:
    from app.settings import Settings


def load_settings() -> "Settings":
    from pydantic import ValidationError

    from app.settings import Settings

    try:
        return Settings()
    except ValidationError as error:
        faults = (f"SPARSEFUSE_{str(fault['loc'][0]).upper()}: {fault['msg']}" for fault in error.errors())
        raise CommandError("; ".join(faults), USAGE) from None


def serve(
    host: Annotated[str, Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535)] = 8000,
    workers: Annotated[int | None, Option(min=1, help="By default one per core of the CPU quota.")] = None,
) -> None:
    """Run the service. Its settings are the SPARSEFUSE_ environment variables."""
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[variable] = "1"
    import uvicorn

    from models_store import Store, UnavailableError

    settings = load_settings()
    try:
        Store(settings.store)
    except UnavailableError as error:
        raise CommandError(str(error)) from error
    workers = workers or usable_cores()
    with sharing(workers):
        uvicorn.run(
            "app.service:create_app", factory=True, host=host, port=port, workers=workers, log_level=settings.log_level
        )
