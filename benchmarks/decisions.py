"""When to act, beside aeon's TEASER."""

import numpy as np
from aeon.classification.early_classification import TEASER
from aeon.classification.feature_based import SummaryClassifier
from sklearn.ensemble import RandomForestClassifier

from benchmarks import sets
from benchmarks.pages import at_least, at_most, table, targets
from tincl_ros.cluster import core_count
from tincl_ros.model.batch import harmonic_mean

FIGURES = ["decided", "decision_accuracy", "earliness", "harmonic_mean"]


def run() -> str:
    task = sets.naval()
    default, careful, teaser = task.ours(), task.ours(risk=0.02), _teaser(task)
    results = {
        "Boosted": default,
        "Boosted, `--risk 0.02`": careful,
        "Boosted, `--no-derived`": task.ours(derived=False),
        "Paper": task.ours(method="paper"),
        "TEASER": teaser,
    }
    rows = [[name, *(found[key] for key in FIGURES)] for name, found in results.items()]
    met = targets(
        at_least("Harmonic mean (TEASER's)", default["harmonic_mean"], teaser["harmonic_mean"]),
        at_most("`--risk 0.02`: decisions wrong", 1 - careful["decision_accuracy"], 0.02),
        at_least("`--risk 0.02`: traces decided", careful["decided"], 0.9),
    )
    return f"{table(['Naval', 'Decided', 'Accuracy', 'Earliness', 'Harmonic mean'], rows)}\n\n{met}"


def _teaser(task: sets.Task) -> dict[str, float]:
    folds = []
    for train, test in task.splits:
        inner = SummaryClassifier(estimator=RandomForestClassifier(100))
        teaser = TEASER(inner, n_jobs=core_count(None), random_state=0).fit(*task.arrays(train))
        folds.append(teaser.score(*task.arrays(test)))
    _, accuracy, earliness = np.average(
        folds, axis=0, weights=[len(test) for _, test in task.splits]
    ).tolist()
    return dict(
        zip(FIGURES, [1.0, accuracy, earliness, float(harmonic_mean(accuracy, earliness))], strict=True)
    )
