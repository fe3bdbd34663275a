"""Error at each step, beside the forest and the paper's method."""

import numpy as np

from benchmarks import sets
from benchmarks.forest import forest_imcr
from benchmarks.pages import at_most, imcr_plot, table, targets

NOISY = ["noise, then a shift", "noise, then naval"]


def run() -> str:
    tasks = {
        "naval": sets.naval(),
        **{name: sets.ucr(name) for name in sets.UCR},
        NOISY[0]: sets.three_folds(sets.noise_then_shift()),
        NOISY[1]: sets.three_folds(sets.noise_then_naval()),
    }
    ours = {name: task.ours() for name, task in tasks.items()}
    curves = {
        name: {
            "boosted": np.array(ours[name]["imcr"]),
            "the forest": forest_imcr(task),
            "paper": np.array(task.ours(method="paper")["imcr"]),
        }
        for name, task in tasks.items()
    }
    few = {name: task.ours(max_formulas=8) for name, task in tasks.items()}
    plain = {name: task.ours(derived=False) for name, task in tasks.items()}

    def mean(name: str, method: str = "boosted") -> float:
        return float(curves[name][method].mean())

    rows = [
        [
            name,
            *(f"{np.mean(curve):.4f} ({curve[-1]:.3f})" for curve in curves[name].values()),
            *(f"{one[name]['mean_imcr']:.4f} ({one[name]['final_error']:.3f})" for one in (few, plain)),
            f"{ours[name]['formulas']:.0f}",
            ours[name]["calibration_error"],
        ]
        for name in tasks
    ]
    header = ["Set", "Boosted", "The forest", "Paper", "`--max-formulas 8`", "`--no-derived`"]
    ucr_ratio = sum(map(mean, sets.UCR)) / sum(mean(name, "the forest") for name in sets.UCR)
    ucr_excess = max(mean(name) - mean(name, "the forest") for name in sets.UCR)
    met = targets(
        at_most("Mean IMCR, naval", mean("naval"), 0.010),
        at_most("Final error, naval", ours["naval"]["final_error"], 0.002),
        at_most("Mean over the UCR sets, as a share of the forest's", ucr_ratio, 0.85),
        at_most("Worst UCR set, less the forest", ucr_excess, 0.02),
        *(
            at_most(f"Mean IMCR, {name} (the forest's)", mean(name), mean(name, "the forest"))
            for name in NOISY
        ),
        at_most("Mean IMCR, naval with `--max-formulas 8`", few["naval"]["mean_imcr"], 0.02),
        *(
            at_most(f"Calibration error, {name}", ours[name]["calibration_error"], 0.05)
            for name in ["naval", *NOISY]
        ),
    )
    return "\n\n".join(
        [table([*header, "Formulas", "Calibration error"], rows), imcr_plot("imcr", curves, 3), met]
    )
