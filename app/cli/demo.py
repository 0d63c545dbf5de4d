"""The command `demo`."""

import os
import shlex
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Option

from app.cli.failures import CommandError
from app.cli.output import say
from sparsefuse.client.display import counted
from sparsefuse.client.routes import Client

# The first start compiles, which on a slow machine takes minutes.
_START_SECONDS = 600


def demo(
    port: Annotated[
        int | None, Option(min=1, max=65535, help="By default 8000, or a free port if that is taken.")
    ] = None,
) -> None:
    """Serve example dictionaries from a temporary store, and show how well they classify."""
    from app.demo import write_scenes

    port = _free_port(port)
    url = f"http://127.0.0.1:{port}"
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with tempfile.TemporaryDirectory(prefix="sparsefuse-demo-") as folder, suppress(KeyboardInterrupt):
        environment = {
            **os.environ,
            "SPARSEFUSE_STORE": f"{folder}/store",
            "SPARSEFUSE_SAMPLES": f"{folder}/samples",
            "SPARSEFUSE_LOG_LEVEL": "warning",
        }
        # -P: a module named `sparsefuse` where the user happens to stand must not be imported instead.
        command = [sys.executable, "-P", "-m", "sparsefuse", "serve", "--port", str(port), "--workers", "1"]
        with subprocess.Popen(command, env=environment) as server, Client(url) as client:
            try:
                scenes = write_scenes(Path(folder))
                _wait_until_ready(client, server)
                for scene in scenes:
                    client.upload(scene.name, scene.training)
                    labels = client.classify_batch(scene.name, scene.held_out).labels
                    right = sum(given == true for given, true in zip(labels, scene.labels, strict=True))
                    accuracy = f"{right / len(labels):.0%} ({right} of {counted(len(labels), 'held-out event')})"
                    say(f"{scene.name}: accuracy {accuracy}; {scene.origin}")
                if len(scenes) == 1:
                    say("Install the demo extra to add the real BasicMotions recordings.")
                key = ' -H "Authorization: Bearer $SPARSEFUSE_API_KEY"' if os.environ.get("SPARSEFUSE_API_KEY") else ""
                sample = shlex.quote(f"file=@{scenes[-1].sample}")
                print(f"\nTry it:\ncurl{key} -F dictionary={scenes[-1].name} -F {sample} {url}/classify\n")
                say(f"The console is at {url}, and the API at {url}/docs. Ctrl+C stops it.")
                if server.wait():
                    raise CommandError("the service stopped with an error")
            finally:
                server.terminate()
                server.wait()


def _free_port(asked: int | None) -> int:
    for port in [asked] if asked else [8000, 0]:
        with suppress(OSError), socket.create_server(("127.0.0.1", port)) as listener:
            return int(listener.getsockname()[1])
    raise CommandError(f"port {asked} is in use; pass another --port")


def _wait_until_ready(client: Client, server: subprocess.Popen[bytes]) -> None:
    give_up = time.monotonic() + _START_SECONDS
    while server.poll() is None and time.monotonic() < give_up:
        if client.is_ready():
            return
        time.sleep(0.1)
    raise CommandError("the service did not start")
