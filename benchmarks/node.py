"""The predictor node's figures, for a boosted and a rolling model."""

import tempfile
from pathlib import Path

from benchmarks import onboard
from benchmarks.pages import table
from tincl_ros import fit
from tincl_ros.scenario.runs import embedded_runs, simulate_runs

METHODS = ("boosted", "rolling")
MEASURES = (onboard.one_car, onboard.one_list, onboard.crowd, onboard.passing_ids)


def run() -> str:
    training, runs, columns = simulate_runs(seed=0), list(embedded_runs(10, seed=1)), []
    with tempfile.TemporaryDirectory() as folder:
        for method in METHODS:
            fit(training, method=method, seed=0).save(model := Path(folder) / f"{method}.json")
            columns.append(
                _rows({key: value for each in MEASURES for key, value in each(model, runs).items()})
            )
    return table(["", *METHODS], [(what, *(column[what] for column in columns)) for what in columns[0]])


def _rows(found: dict[str, float]) -> dict[str, object]:
    def beside(ours: str, theirs: str) -> str:
        return f"{found[ours]:.3g} ({found[ours] / found[theirs]:.2f} times {found[theirs]:.3g})"

    listed, crowd = f"A list of {onboard.LISTED}", f"{onboard.CROWD} cars at 20 Hz on one core"
    return {
        "Odometry to label, median ms, against the echo node's": beside("median", "echo_median"),
        "The same, 99th percentile": beside("p99", "echo_p99"),
        "Resident MB, against the echo node's": beside("resident", "echo_resident"),
        f"{listed} to predictions with reasons, ms, against rclpy deserialising it": beside(
            "list", "deserialise"
        ),
        f"{crowd}: steps lost of {onboard.CROWD * onboard.CROWD_STEPS:,}": int(found["lost"]),
        f"{crowd}: share of that core": f"{found['core_share']:.2f}",
        f"Resident MB after {onboard.IDS:,} ids, against after a tenth": beside("ids_after", "ids_before"),
    }
