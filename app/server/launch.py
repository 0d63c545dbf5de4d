"""Starting the workers under a supervisor, with a folder for what they share."""

import os
import socket
import tempfile
from pathlib import Path

from uvicorn import Config

from app.monitoring.logs import configuration
from app.server import worker
from app.server.compiling import compiling
from app.server.sockets import StreamProtocol
from app.server.watchdog import Watchdog
from app.settings import Settings

# Reading a huge body can hold the interpreter for seconds, and that is not death.
_SILENCE_SECONDS = 60
_ROOM_FOR_A_FRAME = 2**20
_UNREAD_SECONDS, _LONGEST_MILLISECONDS = 60, 2**31 - 1


def run(host: str, port: int, workers: int, settings: Settings) -> bool:
    """Serve until stopped, under a supervisor that replaces killed workers. False if a worker could not start."""
    config = Config(
        f"{worker.__name__}:start",
        factory=True,
        host=host,
        port=port,
        workers=workers,
        log_config=configuration(settings.log_level),
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=int(settings.timeout_seconds) + 1,
        timeout_worker_healthcheck=_SILENCE_SECONDS,
        ws=StreamProtocol,
        # A frame somewhat over the limit gets the service's own error, which names the limit.
        ws_max_size=2 * settings.max_frame_bytes + _ROOM_FOR_A_FRAME,
        # Samples hardly compress, and a small compressed frame could unpack to a great many.
        ws_per_message_deflate=False,
        # A pong waits behind the samples that are held back. The idle time finds dead clients instead.
        ws_ping_interval=None,
    )
    with (
        tempfile.TemporaryDirectory(prefix="sparsefuse-", ignore_cleanup_errors=True) as folder,
        config.bind_socket() as listener,
    ):
        _drop_clients_that_do_not_read(listener, max(_UNREAD_SECONDS, settings.stream_idle_seconds))
        os.environ[worker.METRICS_VARIABLE] = str(Path(folder, "metrics"))
        if workers > 1:
            os.environ[worker.CACHE_VARIABLE] = str(Path(folder, "cache"))
        with compiling(Path(folder, "code")):
            watchdog = Watchdog(config, [listener])
            watchdog.run()
    return not watchdog.start_failed


def _drop_clients_that_do_not_read(listener: socket.socket, seconds: float) -> None:
    """An answer that is never read would keep its memory for ever. Connections inherit this option of Linux's."""
    if hasattr(socket, "TCP_USER_TIMEOUT"):
        milliseconds = min(round(1000 * seconds), _LONGEST_MILLISECONDS)
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, milliseconds)
