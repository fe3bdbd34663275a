"""Training on 30,000 runs, and what that implies for a million."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.pages import table
from tincl_ros import fit, load_dataset
from tincl_ros.learning.boosted.windows import windows_for
from tincl_ros.learning.times import evenly_spread
from tincl_ros.model.signals import PREFIXES

FEW, MANY, MILLION = 3_000, 30_000, 1_000_000
GIGABYTE = 1e9


def run() -> str:
    many, few = _measure(MANY), _measure(FEW)
    keys = ["read_seconds", "fit_seconds", "peak_gb"]
    rows = [
        [f"{runs:,}, measured", *(found[key] for key in keys)] for runs, found in [(FEW, few), (MANY, many)]
    ]
    million = {key: many[key] + (many[key] - few[key]) * (MILLION - MANY) / (MANY - FEW) for key in keys}
    rows.append([f"{MILLION:,}, on the line through both", *million.values()])
    shape = f"{many['steps']:.0f} steps and {many['channels']:.0f} channels"
    memory = [(what, size / 1e3, size * MILLION / GIGABYTE) for what, size in _bytes_a_run(many).items()]
    return "\n\n".join(
        [
            table([f"Runs of {shape}", "Reading the CSV, seconds", "`fit`, seconds", "Peak GB"], rows),
            table(["What is held", "kB a run", "GB for a million"], memory),
        ]
    )


def _bytes_a_run(found: dict[str, float]) -> dict[str, float]:
    steps, signals = found["steps"], found["channels"] * len(PREFIXES)
    return {
        "Client: the runs, in double precision": found["channels"] * steps * 8,
        "Workers: the signals, in single precision, at most": signals * steps * 4,
        "Workers: binned features, at most": found["windows"],
    }


def _measure(runs: int) -> dict[str, float]:
    """In a process of its own, so that its peak memory is the training's alone."""
    with tempfile.TemporaryDirectory() as folder:
        tincl, data = str(Path(sys.executable).with_name("tincl")), f"{folder}/runs.csv"
        subprocess.run(
            [tincl, "simulate", "-o", data, "--episodes", str(runs)], check=True, capture_output=True
        )
        return dict(json.loads(subprocess.check_output([sys.executable, "-m", __name__, data])))


def _train(data: str) -> dict[str, float]:
    started = time.perf_counter()
    dataset = load_dataset(data)
    read = time.perf_counter()
    predictor = fit(dataset)
    # Unlike getrusage, this does not start from the parent's peak.
    peak = next(
        line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith("VmHWM")
    )
    fitted = time.perf_counter()
    times, signals = evenly_spread(predictor.horizon), len(predictor.channels) * len(PREFIXES)
    return {
        "read_seconds": read - started,
        "fit_seconds": fitted - read,
        "peak_gb": int(peak.split()[1]) * 1024 / GIGABYTE,
        "steps": predictor.horizon + 1,
        "channels": len(predictor.channels),
        "windows": len(windows_for(times, signals, np.random.default_rng(0)).rows),
    }


if __name__ == "__main__":
    print(json.dumps(_train(sys.argv[1])))
