"""What every method offers to `fit` and to cross-validation."""

from typing import Protocol

from tincl_ros.data.dataset import Dataset
from tincl_ros.learning.options import Progress, no_progress
from tincl_ros.model.predictor import Predictor


class Learner(Protocol):
    def prepare(self, dataset: Dataset) -> Dataset:
        """Check the data, cut it to what the method takes, and warn. Once, before any folds are made."""

    def fit(self, dataset: Dataset, progress: Progress = no_progress) -> Predictor:
        """Learn from a prepared data set, or from some of its traces."""
