"""How long large CSV files take to read, beside `pandas.read_csv`. The files are simulated."""

import io
import time
from functools import partial

import numpy as np
import pandas

from app.readers.collection import read_files
from app.readers.file import File, ReadOptions
from app.settings import Settings
from benchmarks.common import hardware

ROWS, CHANNELS, RATE, REPEATS = 900_000, 10, 1000, 7


def tables():
    """Each with its name, and what pandas must be told in order to read it."""
    random = np.random.default_rng(0)
    frame = pandas.DataFrame(random.normal(size=(ROWS, CHANNELS)).round(6)).add_prefix("ch")
    seconds = np.arange(ROWS) / RATE
    frame.insert(0, "time", seconds)
    dates = pandas.Timestamp("2024-03-05 09:00") + pandas.to_timedelta(np.arange(ROWS), unit="ms")
    labels = np.array(["walk", "run", "sit"])[np.arange(ROWS) // 10_000 % 3]
    counts = (1000 * frame).astype(int)
    with_gaps = frame.assign(ch0=frame["ch0"].where(np.arange(ROWS) % 10 == 0))
    yield "numbers", frame.to_csv(index=False), {}
    yield "whole numbers between spaces", counts.to_csv(index=False, sep=" "), {"sep": " "}
    european = {"sep": ";", "decimal": ","}
    yield "semicolons, decimal commas, CRLF", frame.to_csv(index=False, lineterminator="\r\n", **european), european
    yield "dates and labels", frame.assign(time=dates, label=labels).to_csv(index=False), {}
    yield "a slower sensor's empty cells", with_gaps.to_csv(index=False), {}


def seconds_for(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def main():
    print(hardware())
    print("| Table | MB | sparsefuse, s | pandas, s | Ratio |\n|---|---|---|---|---|")
    for name, text, told in tables():
        data = text.encode()
        ours = partial(read_files, [File("large.csv", data)], ReadOptions(), Settings())
        runs = [
            (seconds_for(ours), seconds_for(partial(pandas.read_csv, io.BytesIO(data), **told))) for _ in range(REPEATS)
        ]
        own, theirs = np.transpose(runs)
        # Each pair ran side by side, so its ratio does not depend on how busy the machine was.
        figures = f"{np.median(own):.1f} | {np.median(theirs):.1f} | {np.median(own / theirs):.1f}"
        print(f"| {name} | {len(data) / 1e6:.0f} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
