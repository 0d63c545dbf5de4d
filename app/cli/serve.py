"""The command `serve`."""

import ipaddress
import logging.config
from typing import Annotated

from typer import Option

from app.cli.access import local_settings
from app.cli.failures import USAGE, CommandError
from app.monitoring import logs
from app.system.cores import usable_cores, use_one_thread
from app.system.garbage import kept_for_life


def serve(
    host: Annotated[str, Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535)] = 8000,
    workers: Annotated[int | None, Option(min=1, help="By default one per core of the CPU quota.")] = None,
) -> None:
    """Run the service. Its settings are the SPARSEFUSE_ environment variables."""
    use_one_thread()
    with kept_for_life():
        from app.jobs.runners import check_scheduler
        from app.server.launch import run
        from models_store import Store, UnavailableError
        from solver.compiled.linker import NoExecutableMemoryError, check_executable_memory

    settings = local_settings(with_store=True)
    if not (settings.api_key or settings.read_only_api_key or settings.allow_no_key or _is_loopback(host)):
        raise CommandError(
            f"with no key, anyone who reaches {host} could read and change every dictionary; "
            "set SPARSEFUSE_API_KEY, or accept that with SPARSEFUSE_ALLOW_NO_KEY=true",
            USAGE,
        )
    logging.config.dictConfig(logs.configuration(settings.log_level))
    try:
        check_scheduler(settings)
    except UnavailableError as error:
        raise CommandError(str(error), USAGE) from error
    try:
        check_executable_memory()
        store = Store(settings.store)
        store.check()
        store.files.check_safe()
    except (NoExecutableMemoryError, UnavailableError) as error:
        raise CommandError(str(error)) from error
    if not run(host, port, workers or usable_cores(), settings):
        raise CommandError("a worker could not start; the log above has the cause")


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
