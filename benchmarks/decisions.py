"""When to act, beside aeon's TEASER."""

import numpy as np
from aeon.classification.early_classification import TEASER
from aeon.classification.feature_based import SummaryClassifier
from sklearn.ensemble import RandomForestClassifier

from benchmarks import sets
from benchmarks.pages import table
from tincl_ros.cluster import core_count
from tincl_ros.model.batch import harmonic_mean

FIGURES = ["decided", "decision_accuracy", "earliness", "harmonic_mean"]


def run() -> str:
    task = sets.naval()
    results = {
        "Boosted": task.ours(),
        "Boosted, `--risk 0.02`": task.ours(risk=0.02),
        "Boosted, `--no-derived`": task.ours(derived=False),
        "Paper": task.ours(method="paper"),
        "TEASER": _teaser(task),
    }
    rows = [[name, *(found[key] for key in FIGURES)] for name, found in results.items()]
    return table(["Naval", "Decided", "Accuracy", "Earliness", "Harmonic mean"], rows)


def _teaser(task: sets.Task) -> dict[str, float]:
    folds = []
    for train, test in task.splits:
        inner = SummaryClassifier(estimator=RandomForestClassifier(100))
        teaser = TEASER(inner, n_jobs=core_count(None), random_state=0).fit(*task.derived_arrays(train))
        folds.append(teaser.score(*task.derived_arrays(test)))
    _, accuracy, earliness = np.average(
        folds, axis=0, weights=[len(test) for _, test in task.splits]
    ).tolist()
    return dict(
        zip(FIGURES, [1.0, accuracy, earliness, float(harmonic_mean(accuracy, earliness))], strict=True)
    )
