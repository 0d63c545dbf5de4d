"""Sets up .venv from the pinned requirements. It uses the standard library alone."""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def prepare(requirements: str) -> None:
    """Install requirements/<requirements>.txt and this project, unless that has been done."""
    if sys.version_info < (3, 11):  # noqa: UP036 - this script is what tells users of older versions
        sys.exit("sparsefuse needs Python 3.11 or later")
    pins, stamp = ROOT / "requirements" / f"{requirements}.txt", VENV / f"{requirements}.installed"
    wanted = hashlib.sha256(pins.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print("Installing into .venv; the first time takes a minute or two.", file=sys.stderr, flush=True)
    install = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    for command in (
        [sys.executable, "-m", "venv", str(VENV)],
        [*install, "--no-compile", "--requirement", str(pins)],
        [*install, "--no-deps", "--editable", str(ROOT)],
    ):
        if subprocess.call(command):
            sys.exit(f"this step failed: {' '.join(command)}")
    # Quicker than pip's own: on all cores, and without the packages' tests. A file that fails is merely not cached.
    compile_all = [
        str(PYTHON),
        "-m",
        "compileall",
        "-qq",
        "-j",
        "0",
        "-x",
        r"site-packages.*[/\\]tests[/\\]",
        str(VENV),
    ]
    subprocess.call(compile_all, stderr=subprocess.DEVNULL)
    stamp.write_text(wanted)


def run(*arguments: str) -> None:
    """Become the environment's Python, so that signals and the exit code are its own."""
    os.chdir(ROOT)
    command = [str(PYTHON), *arguments]
    if os.name == "nt":
        sys.exit(subprocess.call(command))
    os.execv(PYTHON, command)
