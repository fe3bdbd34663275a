"""How much the driving tasks' errors owe to the folds and the seed, and a GRU beside the others."""

import logging
from itertools import product

import numpy as np

from benchmarks.driving import TASKS, cross_validated, driving_task
from benchmarks.driving_peers import gru, lightgbm, rolling
from benchmarks.pages import table
from tincl_ros.cluster import map_items
from tincl_ros.errors import log

LEARNERS = {"Rolling": rolling, "LightGBM": lightgbm, "GRU": gru}
SEEDS = range(3)


def run() -> str:
    cases = list(product(TASKS, LEARNERS, SEEDS))
    errors = dict(zip(cases, map_items(_errors, cases, jobs=None, scheduler=None), strict=True))
    balanced = np.array([np.mean(list(one.values())) for one in errors.values()])
    balanced = balanced.reshape(len(TASKS), len(LEARNERS), len(SEEDS))

    def spread(by_seed: np.ndarray) -> str:
        return f"{by_seed.mean():.3f} ({by_seed.min():.3f} to {by_seed.max():.3f})"

    def by_label(task: str, learner: str) -> str:
        runs = [errors[task, learner, seed] for seed in SEEDS]
        return " / ".join(f"{np.mean([one[label] for one in runs]):.2f}" for label in runs[0])

    rows = [
        [
            f"{task}: {' / '.join(errors[task, 'Rolling', 0])}",
            *(
                f"{spread(own)}: {by_label(task, name)}"
                for name, own in zip(LEARNERS, by_learner, strict=True)
            ),
        ]
        for task, by_learner in zip(TASKS, balanced, strict=True)
    ]
    rows.append(["Mean", *map(spread, balanced.mean(axis=0))])
    return table([f"Balanced error (its range over {len(SEEDS)} seeds): by label", *LEARNERS], rows)


def _errors(case: tuple[str, str, int]) -> dict[str, float]:
    """Each label's mean error."""
    task, learner, seed = case
    log.setLevel(logging.ERROR)
    per_class = cross_validated(LEARNERS[learner], driving_task(task), seed, jobs=1)["per_class"]
    return {label: figures["mean_imcr"] for label, figures in per_class.items()}
