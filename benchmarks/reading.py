"""Reading a clean CSV file, against pyarrow's bare read of it."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from pyarrow import csv

from benchmarks.pages import table
from benchmarks.timing import medians_in_turn
from tincl_ros import Dataset, load_dataset
from tincl_ros.data.write import write_dataset

CHANNELS = ("ahead", "left", "up", "v_ahead", "v_left", "v_up", "speed")
REPEATS = 15


def walks(traces: int, steps: int, decimals: int | None) -> Dataset:
    samples = np.random.default_rng(0).normal(size=(traces, len(CHANNELS), steps)).cumsum(axis=2)
    samples = samples if decimals is None else samples.round(decimals)
    names = tuple(f"run{index}" for index in range(traces))
    labels = tuple(("safe", "aggressive")[index % 2] for index in range(traces))
    return Dataset(tuple(samples), names, labels, CHANNELS, 0.05)


def measure(title: str, path: Path) -> list[object]:
    theirs, ours = medians_in_turn([lambda: csv.read_csv(path), lambda: load_dataset(path)], REPEATS)
    return [title, path.stat().st_size / 1e6, theirs, ours, ours / theirs]


def run() -> str:
    rows = []
    with TemporaryDirectory() as folder:
        path = Path(folder) / "runs.csv"
        for traces, steps, decimals in (2000, 500, None), (2000, 500, 3), (20_000, 50, 3):
            write_dataset(walks(traces, steps, decimals), path)
            digits = "all digits" if decimals is None else f"{decimals} decimals"
            rows.append(measure(f"{traces:,} runs of {steps} steps, {digits}", path))
    public = Path(os.environ.get("TINCL_DATA", "")) / "driving" / "sumo_style.csv"
    if public.is_file():
        rows.append(measure(public.name, public))
    return table(["File", "MB", "pyarrow's `read_csv`, s", "`load_dataset`, s", "Ratio"], rows)
