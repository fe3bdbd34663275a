"""Scene tables to runs: against pyarrow's read of the file, as tables grow, and on a cluster."""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.pages import table
from benchmarks.timing import least_seconds
from tincl_ros.cluster import core_count
from tincl_ros.data.cells import Cells, Texts
from tincl_ros.data.scenes.extract import SceneExtraction, extract_scenes
from tincl_ros.data.write_table import write_table

MILLION, FILES = 1_000_000, 4
PLAIN = ("time", "id", "x", "y", "speed", "heading")
# Rows, cars in view, and columns.
TABLES = {
    "A million rows, 100 cars in view": (MILLION, 100, PLAIN),
    "The same, positions only": (MILLION, 100, PLAIN[:4]),
    "A million rows, 1,000 cars in view": (MILLION, 1000, PLAIN),
    "Ten million rows, 100 cars in view": (10 * MILLION, 100, PLAIN),
}


def run() -> str:
    with tempfile.TemporaryDirectory() as scratch:
        found = []
        for count, cars, columns in TABLES.values():
            write_table(path := Path(scratch) / "scene.csv", columns, _motorway(count, cars, len(columns)))
            found.append(json.loads(subprocess.check_output([sys.executable, "-m", __name__, str(path)])))
        alone, cluster = _many_files(Path(scratch) / "many")
    plain, *_, long = found
    more = {key: long[key] / plain[key] for key in plain}
    shown = "pyarrow", "runs", "command", "memory"
    rows = [
        [name, *(one[key] for key in shown), one["runs"] / one["pyarrow"]]
        for name, one in zip(TABLES, found, strict=True)
    ]
    header = [
        "Table",
        "pyarrow's read, s",
        "To runs, s",
        "The whole command, s",
        "Peak GB",
        "To runs, times pyarrow",
    ]
    return "\n\n".join(
        [
            table(header, rows),
            f"With ten times the rows, the whole command takes {more['command']:.1f} times the time and "
            f"{more['memory']:.1f} times the memory. The step to runs takes {more['runs']:.1f} times the "
            f"time, and {more['user']:.1f} times the processor time outside the kernel. "
            f"{FILES} files of a million rows take {alone:.1f} s with `--jobs 1`, and {cluster:.1f} s with "
            f"`--scheduler` and {core_count(None)} workers.",
        ]
    )


def _motorway(rows: int, cars: int, columns: int) -> Iterator[list[Cells]]:
    """Four lanes at 10 Hz, a car every 40 m in each. Whenever one leaves the road, a new one enters it."""
    random, length = np.random.default_rng(0), 10.0 * cars
    lanes, starts = np.arange(cars) % 4, np.arange(cars) * 10 + random.uniform(0, 10, cars)
    speeds = 22.0 + 2 * lanes
    for frames in np.array_split(np.arange(rows // cars), -(-rows // MILLION)):
        seconds = frames[:, None] / 10
        phases = seconds / 3 + starts
        laps, x = np.divmod(starts + speeds * seconds + 3 * np.sin(phases), length)
        ids, codes = np.unique(laps.astype(int) * cars + np.arange(cars), return_inverse=True)
        speed = speeds + np.cos(phases)
        motion = x, 3.5 * lanes + 0.3 * np.sin(phases), speed, 0.1 * np.cos(phases) / speed
        names = Texts(codes.ravel(), [str(number) for number in ids])
        yield [np.repeat(seconds, cars), names, *(values.ravel().round(3) for values in motion)][:columns]


def _many_files(folder: Path) -> tuple[float, float]:
    from distributed import LocalCluster

    write_table(first := folder / "0.csv", PLAIN, _motorway(MILLION, 100, len(PLAIN)))
    for number in range(1, FILES):
        (folder / f"{number}.csv").hardlink_to(first)
    alone = least_seconds(lambda: extract_scenes([folder], SceneExtraction(), jobs=1))
    with LocalCluster(
        n_workers=core_count(None), threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        return alone, least_seconds(
            lambda: extract_scenes([folder], SceneExtraction(), scheduler=cluster.scheduler_address)
        )


def _gigabytes(field: str) -> float:
    return int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 / 1e9


def _measure(path: Path) -> dict[str, float]:
    """In a process of its own, so that the peak memory is this table's. Each is timed after a first run."""
    from pyarrow import csv

    before = _gigabytes("VmRSS")
    rows = sum(trace.shape[1] for trace in extract_scenes([path], SceneExtraction())[0].traces)
    memory, repeats = _gigabytes("VmHWM") - before, 3 if rows <= MILLION else 1
    user = os.times().user
    runs = least_seconds(lambda: extract_scenes([path], SceneExtraction()), repeats)
    user = (os.times().user - user) / repeats
    tincl, output = Path(sys.executable).with_name("tincl"), path.with_name("runs.csv")
    command = [str(tincl), "extract", str(path), "-o", str(output)]
    return {
        "pyarrow": least_seconds(lambda: csv.read_csv(path), repeats + 1),
        "runs": runs,
        "user": user,
        "command": least_seconds(lambda: subprocess.run(command, check=True, capture_output=True), repeats),
        "memory": memory,
    }


if __name__ == "__main__":
    print(json.dumps(_measure(Path(sys.argv[1]))))
