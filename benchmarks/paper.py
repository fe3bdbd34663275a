"""The paper's two case studies, with its three variants."""

from dataclasses import dataclass
from typing import Any

from benchmarks import sets
from benchmarks.pages import Row, imcr_plot, table
from tincl_ros import Dataset, fit, load_dataset
from tincl_ros.evaluation.cross_validation import cross_validate
from tincl_ros.evaluation.result import Evaluation
from tincl_ros.learning.options import Options
from tincl_ros.model.model import importance
from tincl_ros.scenario.runs import simulate_runs
from tincl_ros.stl.text import to_text

VARIANTS: dict[str, dict[str, Any]] = {
    "all times": {"times": "all"},
    "learned weights": {},
    "uniform weights": {"weights": "uniform"},
}
AUTHORS_NAVAL_TIMES = "12,15,20,26,35,37,41,60"


@dataclass(frozen=True)
class Account:
    """What the paper reports, with seconds and formulas in the order of `VARIANTS`."""

    times: str
    example: str
    seconds: tuple[int, ...]
    formulas: tuple[int, ...]


NAVAL = Account(
    "8 of them, the third at 20",
    "(G[11,16](y > 23.33) and F[15,18](y <= 33.83)) or (not G[11,16](y > 23.33) and G[4,13](x > 42.69))",
    (9747, 739, 727),
    (61, 8, 8),
)
DRIVING = Account(
    "9 of them, the first at 101",
    "(F[94,100](vy <= 1.12) and G[77,99](y <= 11.03)) "
    "or (not F[94,100](vy <= 1.12) and G[85,88](y <= 10.59))",
    (33158, 646, 671),
    (477, 9, 9),
)


def run() -> str:
    naval = load_dataset(sets.data_file("naval.mat"), names=["x", "y"])
    # Imports and compiling are no part of any variant's time.
    fit(naval, method="paper", times=[1, 2])
    studies = {
        "Naval": (_variants(naval), NAVAL),
        "300 simulated runs": (_variants(simulate_runs(300, 0, ["y", "z", "vy", "vz"])), DRIVING),
    }
    curves = {
        title: {name: evaluation.summary()["imcr"] for name, evaluation in variants.items()}
        for title, (variants, _) in studies.items()
    }
    theirs = cross_validate(naval, Options(method="paper", times=AUTHORS_NAVAL_TIMES)).summary()
    return "\n\n".join(
        [
            imcr_plot("paper", curves, 2),
            *(_study(title, *study) for title, study in studies.items()),
            f"On naval with the authors' times, `--times {AUTHORS_NAVAL_TIMES}`, the mean IMCR is "
            f"{theirs['mean_imcr']:.4f} and the final error {theirs['final_error']:.4f}.",
        ]
    )


def _variants(dataset: Dataset) -> dict[str, Evaluation]:
    return {name: cross_validate(dataset, Options(method="paper", **more)) for name, more in VARIANTS.items()}


def _study(title: str, variants: dict[str, Evaluation], account: Account) -> str:
    predictor = variants["learned weights"].folds[0].predictor
    shares = importance(predictor)
    example = to_text(predictor.rules[shares.index(max(shares))].formula)
    found = {name: evaluation.summary() for name, evaluation in variants.items()}
    ranking = sorted(found, key=lambda name: found[name]["mean_imcr"])
    beside: list[Row] = [
        ("Decision times", ", ".join(map(str, predictor.decision_times)), account.times),
        ("A formula", f"`{example}`", f"`{account.example}`"),
        ("Best to worst", ", ".join(ranking), ", ".join(VARIANTS)),
    ]
    rows = [
        (
            name,
            one["mean_imcr"],
            one["final_error"],
            one["train_seconds"],
            seconds,
            f"{one['formulas']:.0f}",
            count,
        )
        for (name, one), seconds, count in zip(found.items(), account.seconds, account.formulas, strict=True)
    ]
    header = [
        "Variant",
        "Mean IMCR",
        "Final error",
        "Seconds a fold",
        "The paper's",
        "Formulas",
        "The paper's",
    ]
    return f"### {title}\n\n{table(['', 'Ours, first fold', 'The paper'], beside)}\n\n{table(header, rows)}"
