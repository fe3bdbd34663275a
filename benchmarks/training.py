"""Training time beside the forests', and how time and memory grow with the data."""

import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np

from benchmarks import sets
from benchmarks.forest import fit_forests
from benchmarks.pages import at_least, at_most, table, targets
from benchmarks.timing import median_seconds
from tincl_ros import Dataset, fit

TRACES, STEPS = 2000, 60


def run() -> str:
    task = sets.naval()
    arrays = task.arrays(np.arange(len(task.dataset)))
    forests = median_seconds(lambda: fit_forests(*arrays), 1)
    ours = median_seconds(lambda: fit(task.dataset), 9)
    with tempfile.TemporaryDirectory() as folder:
        tincl = Path(sys.executable).with_name("tincl")
        command = [str(tincl), "train", str(sets.data_file("naval.mat")), "-o", f"{folder}/model.json"]
        process = median_seconds(lambda: subprocess.run(command, check=True, capture_output=True), 5)
    times = [("The forests", forests), ("`fit`", ours), ("The whole `tincl train` process", process)]

    sizes = {"base": (TRACES, STEPS), "traces": (10 * TRACES, STEPS), "steps": (TRACES, 10 * STEPS)}
    costs = {name: _seconds_and_megabytes(sets.noise_then_shift(*size)) for name, size in sizes.items()}
    met = targets(
        at_least("`fit`, times faster than the forests", forests / ours, 10),
        at_least("`tincl train`, times faster than the forests", forests / process, 4),
        *(
            at_most(f"Ten times the {name}: times the {what}", costs[name][i] / costs["base"][i], 12)
            for name in ("traces", "steps")
            for i, what in enumerate(["time", "memory"])
        ),
    )
    growth = table(
        ["Traces", "Steps", "`fit`, seconds", "Peak MB"], [(*sizes[name], *costs[name]) for name in sizes]
    )
    return "\n\n".join([table(["All of naval", "Seconds"], times), growth, met])


def _seconds_and_megabytes(dataset: Dataset) -> tuple[float, float]:
    seconds = median_seconds(lambda: fit(dataset), 3)
    tracemalloc.start()
    fit(dataset)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return seconds, peak / 1e6
