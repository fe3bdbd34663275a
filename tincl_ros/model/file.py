"""The model file: one JSON document, checked field by field. Loading it runs no code."""

import json
import os
from collections.abc import Callable
from dataclasses import asdict
from typing import Any, TypeVar

import numpy as np

from tincl_ros.atomic import atomic_text
from tincl_ros.errors import InputError, listing
from tincl_ros.model.predictor import MAX_HORIZON, UNKNOWN, Commitment, Predictor, Rule, Stage
from tincl_ros.model.signals import PREFIXES, Signal
from tincl_ros.stl.formula import signals_of
from tincl_ros.stl.names import is_signal_name
from tincl_ros.stl.text import parse, to_text

FORMAT = 1
MAX_BYTES = 256 * 2**20
# Steps times formulas, which `Predictor.weights` spells out, and steps times signals, which a monitor keeps.
MAX_CELLS = 100_000_000

Value = TypeVar("Value")


def write_model(predictor: Predictor, path: str | os.PathLike[str]) -> None:
    document = {
        "format": FORMAT,
        "method": predictor.method,
        "channels": predictor.channels,
        "period": predictor.period,
        "horizon": predictor.horizon,
        "positive": predictor.positive,
        "negative": predictor.negative,
        "ranges": predictor.ranges,
        "decision_times": predictor.decision_times,
        "commitment": asdict(predictor.commitment),
        "signals": [asdict(signal) for signal in predictor.signals],
        "formulas": [{"stl": to_text(rule.formula), "scale": rule.scale} for rule in predictor.rules],
        "stages": [
            {"step": stage.step, "slope": stage.slope, "weights": [w or 0 for w in stage.weights.tolist()]}
            for stage in predictor.stages
        ],
    }
    with atomic_text(path) as stream:
        fields = (f" {json.dumps(key)}: {_layout(value)}" for key, value in document.items())
        stream.write("{\n" + ",\n".join(fields) + "\n}\n")


def _layout(value: object) -> str:
    """A line for each signal, formula and stage, so that a person can read and compare the file."""
    if isinstance(value, list) and value:
        return "[\n" + ",\n".join(f"  {json.dumps(item, allow_nan=False)}" for item in value) + "\n ]"
    return json.dumps(value, allow_nan=False)


def read_model(path: str | os.PathLike[str]) -> Predictor:
    try:
        if os.path.getsize(path) > MAX_BYTES:
            raise InputError(f"it is larger than a model's limit of {MAX_BYTES >> 20} MiB")
        with open(path, "rb") as stream:
            content = stream.read(MAX_BYTES + 1)
        return _predictor(_Field(_document(content), ""))
    except OSError as error:
        raise InputError(f"{path}: cannot read the model: {error.strerror}") from error
    except InputError as error:
        raise InputError(f"{path}: cannot use this model: {error}") from error


def _document(content: bytes) -> Any:
    if not content.strip():
        raise InputError("the file is empty")
    try:
        return json.loads(content)
    except RecursionError:
        raise InputError("it is damaged: its JSON nests too deeply") from None
    except ValueError as error:
        raise InputError(f"it is damaged or is not JSON: {error}") from error


class _Field:
    """A value in the document that knows its place, for messages."""

    def __init__(self, value: Any, place: str) -> None:
        self.value, self.place = value, place

    def check(self, holds: object, wanted: str) -> None:
        if not holds:
            raise InputError(f"{self.place or 'the document'} must be {wanted}")

    def __getitem__(self, key: str) -> "_Field":
        self.check(isinstance(self.value, dict), "a JSON object")
        place = f"{self.place}.{key}".lstrip(".")
        if key not in self.value:
            raise InputError(f"it has no {place!r}")
        return _Field(self.value[key], place)

    def each(self, read: Callable[["_Field"], Value], count: int | None = None) -> tuple[Value, ...]:
        self.check(isinstance(self.value, list), "a list")
        self.check(count in (None, len(self.value)), f"a list of {count}")
        return tuple(read(_Field(item, f"{self.place}[{i}]")) for i, item in enumerate(self.value))

    def text(self) -> str:
        self.check(isinstance(self.value, str) and self.value, "text")
        self.check(self.value.encode(errors="ignore").decode() == self.value, "valid Unicode")
        return str(self.value)

    def whole(self, least: int, most: int) -> int:
        self.check(
            type(self.value) is int and least <= self.value <= most, f"a whole number, {least} to {most}"
        )
        return int(self.value)

    def number(self) -> float:
        self.check(type(self.value) in (int, float) and abs(self.value) < 1e300, "a finite number")
        return float(self.value)

    def non_negative(self) -> float:
        self.check(self.number() >= 0, "at least 0")
        return float(self.value)

    def positive(self) -> float:
        self.check(self.number() > 0, "above 0")
        return float(self.value)

    def optional(self, read: Callable[["_Field"], Value]) -> Value | None:
        return None if self.value is None else read(self)


def _predictor(root: _Field) -> Predictor:
    version = root["format"].value
    if type(version) is int and version > FORMAT:
        raise InputError(f"it has the newer format {version}; this release reads {FORMAT}: upgrade tincl_ros")
    root["format"].check(type(version) is int and version == FORMAT, str(FORMAT))

    channels = root["channels"].each(_Field.text)
    root["channels"].check(0 < len(set(channels)) == len(channels), "one or more distinct names")
    positive, negative = root["positive"].text(), root["negative"].text()
    root["negative"].check(
        len({positive, negative, UNKNOWN}) == 3, f"unlike positive, and neither {UNKNOWN!r}"
    )
    horizon = root["horizon"].whole(0, MAX_HORIZON)
    signals = root["signals"].each(lambda field: _signal(field, channels))
    names = {signal.name for signal in signals}
    root["signals"].check(0 < len(names) == len(signals), "one or more, of distinct names")
    rules = root["formulas"].each(lambda field: _rule(field, names, horizon))
    most = MAX_CELLS // (horizon + 1)
    for key, count in ("formulas", len(rules)), ("signals", len(signals)):
        root[key].check(count <= most, f"at most {most} for this horizon")
    root["formulas"].check(
        len({rule.scale is None for rule in rules}) < 2, "all with a scale, or all without"
    )
    stages = root["stages"].each(lambda field: _stage(field, rules, horizon))
    steps = [stage.step for stage in stages]
    root["stages"].check(steps == sorted(set(steps)), "in order of their steps, one a step")
    return Predictor(
        method=root["method"].text(),
        channels=channels,
        period=root["period"].positive(),
        horizon=horizon,
        positive=positive,
        negative=negative,
        signals=signals,
        rules=rules,
        stages=stages,
        ranges=root["ranges"].each(_range, len(channels)),
        decision_times=root["decision_times"].each(lambda field: field.whole(0, horizon)),
        commitment=_commitment(root["commitment"]),
    )


def _signal(field: _Field, channels: tuple[str, ...]) -> Signal:
    field["name"].check(is_signal_name(field["name"].text()), "a name that STL text can carry")
    field["channel"].check(field["channel"].text() in channels, "one of the channels")
    field["kind"].check(field["kind"].text() in PREFIXES, f"one of {listing(PREFIXES)}")
    return Signal(field["name"].value, field["channel"].value, field["kind"].value)


def _rule(field: _Field, signals: set[str], horizon: int) -> Rule:
    text = field["stl"].text()
    try:
        formula = parse(text)
    except InputError as error:
        raise InputError(f"{field.place}: {error}") from error
    strangers = sorted(signals_of(formula) - signals)
    field.check(not strangers, f"about the model's signals, not {listing(strangers)}")
    rule = Rule(formula, field["scale"].optional(_Field.positive))
    field.check(rule.horizon <= horizon, f"complete by the horizon, step {horizon}")
    return rule


def _stage(field: _Field, rules: tuple[Rule, ...], horizon: int) -> Stage:
    step = field["step"].whole(0, horizon)
    weights = field["weights"].each(_Field.non_negative, len(rules))
    in_time = all(rule.horizon <= step for rule, weight in zip(rules, weights, strict=True) if weight)
    field["weights"].check(in_time, f"0 for a formula that needs samples after step {step}")
    return Stage(step, np.array(weights, dtype=float), field["slope"].non_negative())


def _range(field: _Field) -> tuple[float, float]:
    low, high = field.each(_Field.number, 2)
    field.check(low <= high, "a least and a greatest value")
    return low, high


def _commitment(field: _Field) -> Commitment:
    field["at_horizon"].check(isinstance(field["at_horizon"].value, bool), "true or false")
    return Commitment(
        log_odds=field["log_odds"].optional(_Field.non_negative),
        at_horizon=field["at_horizon"].value,
        risk=field["risk"].optional(_Field.positive),
    )
