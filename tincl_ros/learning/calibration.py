"""Confidence: how a stage's score turns into the chance of being right."""

import numpy as np

from tincl_ros.learning.logistic import fit_logistic
from tincl_ros.stl.robustness import Floats


def confidence_slope(scores: Floats, signs: Floats) -> float:
    """The factor that makes log-odds of `scores`, by Platt's method with no intercept."""
    spread = float(np.sqrt(np.mean(np.square(scores))))
    if spread == 0:
        return 0.0
    # Platt's soft labels: being right on n traces shows no more than (n + 1) / (n + 2).
    doubt = 1 / (len(signs) + 2)
    margins = (scores * signs / spread)[None]
    (slope,), _ = fit_logistic(margins, np.ones(1), np.zeros(1), np.full(1, 0.01), doubt)
    return float(f"{slope / spread:.4g}")
