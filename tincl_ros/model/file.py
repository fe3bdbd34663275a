"""The model file: one JSON document, checked field by field. Loading it runs no code."""

import json
import os
from dataclasses import asdict
from typing import Any, TypeVar

from tincl_ros.atomic import atomic_text
from tincl_ros.errors import InputError
from tincl_ros.model.fields import parse_document
from tincl_ros.model.model import Model, Stage
from tincl_ros.model.schema import lowest_format, model_fields
from tincl_ros.model.signals import Signal
from tincl_ros.stl.text import to_text

MAX_BYTES = 256 * 2**20

AnyModel = TypeVar("AnyModel", bound=Model)


def read_model(path: str | os.PathLike[str], kind: type[AnyModel]) -> AnyModel:
    try:
        if os.path.getsize(path) > MAX_BYTES:
            raise InputError(f"it is larger than a model's limit of {MAX_BYTES >> 20} MiB")
        with open(path, "rb") as stream:
            content = stream.read(MAX_BYTES + 1)
        return kind(**model_fields(parse_document(content)))
    except OSError as error:
        raise InputError(f"{path}: cannot read the model: {error.strerror}") from error
    except InputError as error:
        raise InputError(f"{path}: cannot use this model: {error}") from error


def write_model(model: Model, path: str | os.PathLike[str]) -> None:
    with atomic_text(path) as stream:
        fields = (f" {json.dumps(key)}: {_layout(value)}" for key, value in _document(model).items())
        stream.write("{\n" + ",\n".join(fields) + "\n}\n")


def _document(model: Model) -> dict[str, Any]:
    commitment = asdict(model.commitment)
    labels: dict[str, Any] = {"labels": model.labels}
    if not model.is_rolling:
        labels = {"positive": model.positive, "negative": model.negative}
        del commitment["release"]
    optional = {"label_shares": model.label_shares, "balanced": model.balanced, "envelope": _envelope(model)}
    return {
        "format": lowest_format(model.method, model.signals),
        "method": model.method,
        "channels": model.channels,
        "period": model.period,
        "horizon": model.horizon,
        **labels,
        "ranges": model.ranges,
        **({} if model.is_rolling else {"decision_times": model.decision_times}),
        "commitment": commitment,
        "signals": [_signal(signal) for signal in model.signals],
        "formulas": [{"stl": to_text(rule.formula), "scale": rule.scale} for rule in model.rules],
        "stages": [_stage(model, number, stage) for number, stage in enumerate(model.stages, 1)],
        **{key: value for key, value in optional.items() if value},
    }


def _signal(signal: Signal) -> dict[str, Any]:
    return {key: value for key, value in asdict(signal).items() if value}


def _stage(model: Model, number: int, stage: Stage) -> dict[str, Any]:
    bias = {"bias": model.stage_biases[number].tolist()} if model.is_rolling else {}
    return {
        "step": stage.step,
        "slope": stage.slope,
        **bias,
        "weights": [w or 0 for w in stage.weights.tolist()],
    }


def _envelope(model: Model) -> dict[str, Any] | None:
    if (envelope := model.envelope) is None:
        return None
    return {**asdict(envelope), "lows": envelope.lows.tolist(), "highs": envelope.highs.tolist()}


def _layout(value: object) -> str:
    """A line for each signal, formula and stage, so that a person can read and compare the file."""
    if isinstance(value, list) and value:
        return "[\n" + ",\n".join(f"  {json.dumps(item, allow_nan=False)}" for item in value) + "\n ]"
    return json.dumps(value, allow_nan=False)
