"""The learner as a scikit-learn estimator, on aeon's array shape: traces x channels x steps."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tincl_ros.data.dataset import Dataset
from tincl_ros.errors import InputError, require
from tincl_ros.learning.fit import fit
from tincl_ros.learning.options import OptionFields
from tincl_ros.model.batch import outcomes
from tincl_ros.stl.robustness import Floats

require("train", "sklearn")

from sklearn.base import BaseEstimator, ClassifierMixin  # noqa: E402
from sklearn.utils.validation import check_is_fitted  # noqa: E402


@dataclass(kw_only=True, eq=False, repr=False)
class EarlyClassifier(ClassifierMixin, BaseEstimator, OptionFields):
    """Classifies prefixes of any length. The parameters are those of `tincl train`.

    `X` is traces x channels x steps, or traces x steps for one channel, or a list of channels x steps
    arrays of unequal length. After `fit`, `predictor_` is the model: it saves, explains and monitors.
    """

    channels: Sequence[str] | None = None
    period: float = 1.0

    def fit(self, X: Any, y: ArrayLike) -> "EarlyClassifier":
        options = self.get_params()
        channels, period = options.pop("channels"), options.pop("period")
        classes, numbers, counts = np.unique(np.ravel(y), return_inverse=True, return_counts=True)
        labels = tuple(str(classes[number]) for number in numbers)
        self.predictor_ = fit(_dataset(X, labels, channels, period), **options)
        self.classes_ = classes
        self.class_prior_ = counts / counts.sum()
        return self

    def predict_proba(self, X: Any) -> Floats:
        """The chance of each of `classes_` at each trace's last step. While unknown, the training shares."""
        check_is_fitted(self)
        predictor = self.predictor_
        found = outcomes(predictor, _dataset(X, None, predictor.channels, predictor.period).traces)
        signs, confidence = found.signs[:, -1:], found.confidence[:, -1:]
        class_signs = np.array([1 if str(label) == predictor.positive else -1 for label in self.classes_])
        # Just above a half at the least, so that the likelier class is always the model's label.
        confidence = np.maximum(confidence, np.nextafter(0.5, 1))
        return np.where(
            signs == 0, self.class_prior_, np.where(signs == class_signs, confidence, 1 - confidence)
        )

    def predict(self, X: Any) -> NDArray[Any]:
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        tags.classifier_tags.multi_class = False
        return tags


def _dataset(
    X: Any, labels: tuple[str, ...] | None, channels: Sequence[str] | None, period: float
) -> Dataset:
    try:
        traces = [
            np.asarray(trace, dtype=float) for trace in (X if isinstance(X, list | tuple) else np.asarray(X))
        ]
    except (TypeError, ValueError) as error:
        raise InputError(f"X must be numbers, traces x channels x steps: {error}") from error
    traces = [trace[None] if trace.ndim == 1 else trace for trace in traces]
    if not traces or traces[0].ndim != 2:
        raise InputError("X must be traces x channels x steps, with at least one trace")
    if channels is None:
        channels = [f"x{number + 1}" for number in range(len(traces[0]))]
    return Dataset(tuple(traces), tuple(map(str, range(len(traces)))), labels, tuple(channels), period, "X")
