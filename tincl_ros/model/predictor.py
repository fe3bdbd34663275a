"""The predictor: a model, with its file and its monitors."""

import os

from tincl_ros.model.file import read_model, write_model
from tincl_ros.model.model import MAX_HORIZON, UNKNOWN, Commitment, Model, Rule, Stage, vote
from tincl_ros.model.monitor import Monitor
from tincl_ros.model.monitors import Monitors

# Released pickles look for a predictor's parts in this module.
__all__ = ["MAX_HORIZON", "UNKNOWN", "Commitment", "Predictor", "Rule", "Stage", "vote"]


class Predictor(Model):
    """A trained model, of any method."""

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Predictor":
        return read_model(path, cls)

    def save(self, path: str | os.PathLike[str]) -> None:
        write_model(self, path)

    def monitor(self) -> Monitor:
        """A new monitor, for one car."""
        return Monitor(self)

    def monitors(self) -> Monitors:
        """New monitors, for any number of cars."""
        return Monitors(self)
