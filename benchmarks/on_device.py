"""How long `listen` takes to start with a file and no service, and how much memory it needs, once compiled."""

import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from benchmarks.common import data_folder, hardware, load, print_table, sample
from models_store.dictionary_file import DictionaryFile
from solver import Event, fit
from solver.compiled import load_all
from tests.support.servers import COMMAND, environment

# A few dozen events, as most users have; and the whole of some larger sets.
CASES = [("basicmotions", 40), ("fsdd_digits", 50), ("wrist_falls", 175), ("fsdd_digits", 600), ("phone_person", 576)]
RUNS, HEARD_EVENTS, FIRST_LINES = 5, 12, 40
# The lines have no header, and the stream warns of that as soon as it is open.
OPENED = b"matched by position"


def lines_of(events: list[Event]) -> list[bytes]:
    """The events with faint pauses between them, and then again under noise, which has matrices of its own."""
    random, clips = np.random.default_rng(0), [np.array(list(event.channels.values()), float).T for event in events]
    rows = np.vstack([part for clip in clips for part in (0.001 * random.normal(size=clip.shape), clip)])
    rows = np.vstack([rows, rows + 0.3 * rows.std() * random.normal(size=rows.shape)])
    return [(",".join(f"{value:.5g}" for value in row) + "\n").encode() for row in rows]


def run(path: Path, lines: list[bytes]) -> tuple[float, float]:
    """Seconds until the stream reports its first state, and the peak of resident megabytes once it has heard all."""
    command, started = [*COMMAND, "listen", path], time.perf_counter()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=environment(), **pipes) as process:
        process.stdin.write(b"".join(lines[:FIRST_LINES]))
        process.stdin.flush()
        next(line for line in process.stderr if OPENED in line)
        seconds, watched = time.perf_counter() - started, psutil.Process(process.pid)
        process.stdin.write(b"".join(lines[FIRST_LINES:]))
        process.stdin.flush()
        while watched.cpu_percent(0.5):
            pass
        status = Path(f"/proc/{process.pid}/status").read_text()
        process.kill()
    return seconds, int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def measure(folder: Path, name: str, count: int, scratch: Path) -> list[object]:
    path = scratch / f"{name}.sparsefuse"
    DictionaryFile.new(path, fit(sample(load(folder, name, "train"), count))).save(path)
    lines = lines_of(sample(load(folder, name, "test"), HEARD_EVENTS))
    seconds, megabytes = zip(*(run(path, lines) for _ in range(RUNS)), strict=True)
    return [f"`{name}`", count, round(path.stat().st_size / 1e6), statistics.median(seconds), round(max(megabytes))]


def main() -> None:
    folder = data_folder(__doc__)
    print(hardware())
    load_all()
    with tempfile.TemporaryDirectory() as scratch:
        rows = (measure(folder, name, count, Path(scratch)) for name, count in CASES)
        print_table(["Data set", "Events", "File, MB", "To listening, s", "Peak memory, MB"], rows)


if __name__ == "__main__":
    main()
