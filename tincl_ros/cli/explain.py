"""`tincl explain`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from tincl_ros.cli.options import AsJson, Model
from tincl_ros.cli.reading import Reading
from tincl_ros.data.dataset import Dataset
from tincl_ros.errors import InputError, listing
from tincl_ros.model.explain import describe
from tincl_ros.model.predictor import UNKNOWN, Predictor
from tincl_ros.model.sentences import seconds
from tincl_ros.model.signals import DEFINITIONS, PREFIXES


def explain(
    model: Model,
    reading: Reading,
    data: Annotated[list[Path] | None, Argument(metavar="[DATA...]", help="Runs, to explain one.")] = None,
    trace: Annotated[str | None, Option(metavar="ID", help="The run to explain.")] = None,
    step: Annotated[int | None, Option(help="The step to explain. By default, the run's last.")] = None,
    top: Annotated[int | None, Option(min=1, help="Print only this many formulas.")] = None,
    as_json: AsJson = False,
) -> None:
    """Print the model's formulas by weight, or why one run got its label."""
    predictor = Predictor.load(model)
    if data:
        account = _account(predictor, reading.load_for(predictor, data, labelled=False), trace, step)
        print(json.dumps(account) if as_json else _account_text(predictor, account, top))
    elif trace is not None or step is not None:
        raise InputError("--trace and --step need DATA, the runs to look in")
    else:
        description = describe(predictor)
        print(json.dumps(description) if as_json else _model_text(predictor, description, top))


def _account(predictor: Predictor, dataset: Dataset, name: str | None, step: int | None) -> dict[str, Any]:
    if name is None and len(dataset) == 1:
        name = dataset.names[0]
    if name is None or name not in dataset.names:
        fault = "choose a run with --trace" if name is None else f"no trace {name!r}"
        raise InputError(f"{dataset.source}: {fault}; it has {listing(dataset.names)}")
    samples = dataset.traces[dataset.names.index(name)].T
    step = len(samples) - 1 if step is None else step
    if not 0 <= step < len(samples):
        raise InputError(f"{dataset.source}: trace {name!r} has steps 0 to {len(samples) - 1}, not {step}")
    monitor = predictor.monitor()
    for sample in samples[: step + 1]:
        prediction = monitor.update(sample)
    shares = [asdict(share) for share in monitor.shares()]
    return {"trace": name, **prediction._asdict(), "reason": monitor.reason(), "shares": shares}


def _account_text(predictor: Predictor, account: dict[str, Any], top: int | None) -> str:
    moment = f"Trace {account['trace']} at step {account['step']} ({seconds(predictor, account['step'])})"
    if account["label"] == UNKNOWN:
        return f"{moment}: {UNKNOWN}, since no formula has weight yet."
    lines = [
        f"{moment}: {account['label']}, score {account['score']:+.4f}, "
        f"confidence {account['confidence']:.3f}, "
        + (f"decided {account['decision']}." if account["decision"] else "no decision yet."),
        f"The shares add up to the score. Those above zero speak for {predictor.positive}.",
    ]
    shown = account["shares"][:top]
    for share in shown:
        lines += ["", f"{share['share']:+8.4f}  {share['stl']}", f"{'':10}{share['sentence']}"]
        lines.append(f"{'':10}settled at step {share['step']} by {share['reason']}")
    if rest := account["shares"][len(shown) :]:
        lines += ["", f"{sum(share['share'] for share in rest):+8.4f}  {len(rest)} more formulas"]
    return "\n".join(lines)


def _model_text(predictor: Predictor, description: dict[str, Any], top: int | None) -> str:
    formulas = sorted(description["formulas"], key=lambda formula: -formula["importance"])
    derived = {one["kind"] for one in description["derived"].values()}
    lines = [
        f"{len(formulas)} formulas over steps 0 to {predictor.horizon} of {seconds(predictor, 1)}, "
        "by their share of the weight.",
        f"One that holds speaks for {predictor.positive}, and one that fails for {predictor.negative}.",
        f"The score is {description['score']}.",
        *(f"{alias} is the channel {channel!r}." for alias, channel in description["aliases"].items()),
        *(f"{PREFIXES[kind]}channel is {DEFINITIONS[kind]}." for kind in PREFIXES if kind in derived),
    ]
    for formula in formulas[:top]:
        scale = "" if formula["scale"] is None else f"; scale {formula['scale']:g}"
        lines += ["", f"{formula['importance']:6.1%}  {formula['stl']}", f"{'':8}{formula['sentence']}"]
        lines.append(
            f"{'':8}complete at step {formula['horizon']} ({seconds(predictor, formula['horizon'])}){scale}"
        )
    return "\n".join(lines)
