"""Early, readable classification of another driver with Signal Temporal Logic."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tincl_ros.data.dataset import Dataset
    from tincl_ros.data.load import load_dataset
    from tincl_ros.errors import InputError
    from tincl_ros.estimator import EarlyClassifier
    from tincl_ros.learning.fit import fit
    from tincl_ros.model.decision import Predictions
    from tincl_ros.model.monitor import Monitor, Prediction
    from tincl_ros.model.monitors import Monitors
    from tincl_ros.model.predictor import Predictor

__all__ = [
    "Dataset",
    "EarlyClassifier",
    "InputError",
    "Monitor",
    "Monitors",
    "Prediction",
    "Predictions",
    "Predictor",
    "fit",
    "load_dataset",
]

# Names load on first use, so that the predictor node never pays for the learner's imports.
_HOMES = {
    "Dataset": "data.dataset",
    "EarlyClassifier": "estimator",
    "InputError": "errors",
    "Monitor": "model.monitor",
    "Monitors": "model.monitors",
    "Prediction": "model.monitor",
    "Predictions": "model.decision",
    "Predictor": "model.predictor",
    "fit": "learning.fit",
    "load_dataset": "data.load",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
