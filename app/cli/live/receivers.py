"""The receivers of messages about events: a webhook, or a command."""

import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from typing import ClassVar, NamedTuple, Protocol

import httpx

from app.cli.failures import USAGE, CommandError
from app.cli.live.triggers import Message

_TRANSIENT_STATUSES = (httpx.codes.REQUEST_TIMEOUT, httpx.codes.TOO_MANY_REQUESTS)
_HIGHEST_PORT = 65535
# EX_TEMPFAIL. After any other failure the command may have acted, and must not do so twice.
_TRY_AGAIN_EXIT_CODE = 75
_SHELL_OPERATORS = {"|", "||", "&", "&&", ";", "<", ">", ">>", "2>", "2>&1"}


class Failure(NamedTuple):
    """Why a message was not taken."""

    cause: str
    is_transient: bool
    """Whether it is worth another try."""


class Receiver(Protocol):
    """Takes messages, one at a time."""

    seconds: ClassVar[float]
    """How long it may take over one."""

    @property
    def title(self) -> str:
        """What warnings call it. It holds no secret."""

    def take(self, message: Message) -> Failure | None:
        """Hand one message over, within a time limit."""


class Webhook:
    """A `Receiver` that is sent one POST of JSON for each message."""

    seconds: ClassVar[float] = 5

    def __init__(self, url: str) -> None:
        try:
            self._url = httpx.URL(url)
        except (httpx.InvalidURL, UnicodeError):
            self._url = httpx.URL()
        if self._url.scheme not in ("http", "https") or not self._url.host or (self._url.port or 0) > _HIGHEST_PORT:
            raise CommandError("--webhook must be an address such as http://127.0.0.1:8123/hook", USAGE)
        self._http: httpx.Client | None = None

    @property
    def title(self) -> str:
        """It names the host alone, since the path is often the secret."""
        return f"the webhook at {self._url.netloc.decode()}"

    def take(self, message: Message) -> Failure | None:
        """Post the message. A redirect is not followed, and the answer's body is not read."""
        self._http = self._http or httpx.Client(timeout=self.seconds)
        try:
            with self._http.stream("POST", self._url, json=message) as response:
                is_transient = response.is_server_error or response.status_code in _TRANSIENT_STATUSES
                return None if response.is_success else Failure(f"it answered {response.status_code}", is_transient)
        except httpx.HTTPError as error:
            return Failure(f"no answer ({type(error).__name__})", is_transient=True)


class Command:
    """A `Receiver` that is run once for each message. It gets that as data alone, and no shell comes between."""

    seconds: ClassVar[float] = 30

    def __init__(self, command: str) -> None:
        try:
            self._words = shlex.split(command.replace("\\", "\\\\") if os.name == "nt" else command)
        except ValueError as error:
            raise CommandError(f"--exec cannot be split into words: {error}", USAGE) from None
        if any(word in _SHELL_OPERATORS or re.fullmatch(r"\$\{?EVENT_\w+\}?", word) for word in self._words):
            raise CommandError("--exec runs no shell; put that in a script, or write: sh -c '...'", USAGE)
        if not self._words or not (program := shutil.which(os.path.expanduser(self._words[0]))):
            raise CommandError(f"--exec names no program that exists and is executable: {json.dumps(command)}", USAGE)
        self._words[0] = program

    @property
    def title(self) -> str:
        """It names the program alone, since an argument may be a secret."""
        return f"the command {os.path.basename(self._words[0])}"

    def take(self, message: Message) -> Failure | None:
        """Run it, with the message as a line of JSON on standard input, and its fields in the environment."""
        fields = {f"EVENT_{field.upper()}": "" if value is None else str(value) for field, value in message.items()}
        try:
            # What it prints must not get among the events on standard output.
            process = subprocess.Popen(
                self._words, env=os.environ | fields, stdin=subprocess.PIPE, stdout=sys.stderr, start_new_session=True
            )
        except OSError as error:
            return Failure(f"it could not be started ({error.strerror})", is_transient=True)
        with process:
            try:
                process.communicate(f"{json.dumps(message)}\n".encode(), timeout=self.seconds)
            except subprocess.TimeoutExpired:
                _kill_with_its_children(process)
                return Failure(f"it was stopped after {self.seconds} s", is_transient=False)
        code = process.returncode
        return Failure(f"it ended with exit code {code}", code == _TRY_AGAIN_EXIT_CODE) if code else None


def _kill_with_its_children(process: subprocess.Popen[bytes]) -> None:
    with suppress(AttributeError, OSError):  # Windows has no process groups
        os.killpg(process.pid, signal.SIGKILL)
    process.kill()
