"""rtamt as the independent judge of robustness, and a score worked out from `explain --json` alone."""

import math

import numpy as np
import rtamt


def rtamt_robustness(text, signals):
    """At step 0."""
    return rtamt_series(text, signals)[0]


def rtamt_series(text, signals):
    """At every step, by the offline discrete monitor: the online one mishandles repeated sub-formulas."""
    specification = rtamt.StlDiscreteTimeOfflineSpecification()
    for name in signals:
        specification.declare_var(name, "float")
    specification.spec = text
    specification.parse()
    # One sample more than the formula needs, since rtamt cannot take a trace of a single sample.
    columns = {name: [*map(float, samples), 0.0] for name, samples in signals.items()}
    steps = len(next(iter(columns.values())))
    return [value for _, value in specification.evaluate({"time": list(range(steps)), **columns})[:-1]]


def recomputed_scores(description, trace):
    """The score at each step of `trace` (channels x steps)."""
    raw = dict(zip(description["channels"], trace, strict=True))
    aliases = description["aliases"]
    signals = {name: samples for name, samples in raw.items() if name not in aliases.values()}
    signals |= {alias: raw[channel] for alias, channel in aliases.items()}
    if description["method"] == "rolling":
        return _rolling_scores(description, signals, trace.shape[1])
    signals |= {
        name: _derive(one["kind"], raw[one["channel"]]) for name, one in description["derived"].items()
    }
    votes = []
    for formula in description["formulas"]:
        prefix = {name: samples[: formula["horizon"] + 1] for name, samples in signals.items()}
        margin = rtamt_robustness(formula["stl"], prefix)
        votes.append(margin if formula["scale"] is None else margin / (abs(margin) + formula["scale"]))
    return np.array(description["weights"]) @ votes


def _derive(kind, x):
    if kind == "difference":
        return [0.0, *(x[1:] - x[:-1])]
    if kind == "second difference":
        return [0.0, 0.0, *(x[2:] - 2 * x[1:-1] + x[:-2])]
    if kind == "trend":
        return _derive("average", _derive("difference", x))
    assert kind == "average"
    averages = [x[0]]
    for sample in x[1:]:
        averages.append(0.875 * averages[-1] + 0.125 * sample)
    return averages


def _rolling_scores(description, signals, steps):
    for name, one in description["derived"].items():
        signals[name] = _rolling_signal(one, signals, description["period"])
    margins = np.array([rtamt_series(formula["stl"], signals) for formula in description["formulas"]]).T
    votes = margins / (abs(margins) + [formula["scale"] for formula in description["formulas"]])
    rows = np.minimum(np.arange(steps), len(description["weights"]) - 1)
    sums = np.einsum("s...f,sf->s...", np.array(description["weights"])[rows], votes)
    sums += np.array(description["bias"])[rows]
    return sums if sums.ndim == 1 else np.diff(np.sort(sums)[:, -2:])[:, 0]


def _rolling_signal(one, signals, period):
    """A pointwise definition is a Python expression."""
    a, b = signals[one["a"]], signals.get(one.get("b"), signals[one["a"]])
    windows = [a[max(k - one["window"], 0) : k + 1] for k in range(len(a))]
    if one["kind"] == "rate":
        return np.array([(window[-1] - window[0]) / (one["window"] * period) for window in windows])
    if one["kind"] in ("mean", "spread"):
        return np.array([(np.mean if one["kind"] == "mean" else np.std)(window) for window in windows])
    functions = {**vars(math), "sign": np.sign}
    return np.array([eval(one["definition"], functions, {"a": x, "b": y}) for x, y in zip(a, b, strict=True)])
