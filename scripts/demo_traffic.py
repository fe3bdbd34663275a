"""From SUMO's motorway traffic to a rolling model, and a report on traffic that it has never seen."""

from pathlib import Path

from demo_processes import tincl

from tincl_ros import Predictor, load_dataset
from tincl_ros.evaluation.held_out import evaluate_model

CARS = 300
TRAINING_SEED, UNSEEN_SEED = 0, 1
SECONDS_IN_VIEW = 10


def run(output: Path, cars: int = CARS) -> None:
    model, report = output / "traffic_model.json", output / "traffic_report.html"
    print(f"1. SUMO drives {cars} cars down a motorway, and each becomes a run", flush=True)
    runs = _traffic(output / "traffic", cars, TRAINING_SEED)
    print("\n2. Training a rolling model", flush=True)
    tincl("train", runs, "--method", "rolling", "-o", model)
    tincl("explain", model)
    print(f"\n3. Evaluating on {cars} other drivers", flush=True)
    unseen = _traffic(output / "unseen_traffic", cars, UNSEEN_SEED)
    tincl("evaluate", unseen, "--model", model, "--report", report)
    outcomes = evaluate_model(Predictor.load(model), load_dataset(unseen)).outcomes
    error = outcomes.after(SECONDS_IN_VIEW).summary()["mean_balanced_imcr"]
    print(f"\nAfter {SECONDS_IN_VIEW} s in view, the balanced error is {error:.3f}")
    print(f"Open {report} in a browser. docs/traffic.md plays such a scene to the predictor node.")


def _traffic(stem: Path, cars: int, seed: int) -> str:
    scene, labels, runs = (f"{stem}{ending}.csv" for ending in ("", "_labels", "_runs"))
    tincl("simulate", "--world", "highway", "--episodes", cars, "--seed", seed, "-o", scene)
    tincl("extract", scene, "--labels", labels, "-o", runs)
    return runs
