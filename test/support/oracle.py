"""rtamt as the independent judge of robustness, and a score worked out from `explain --json` alone."""

import numpy as np
import rtamt


def rtamt_robustness(text, signals):
    """At step 0, by the offline discrete monitor: the online one mishandles repeated sub-formulas."""
    specification = rtamt.StlDiscreteTimeOfflineSpecification()
    for name in signals:
        specification.declare_var(name, "float")
    specification.spec = text
    specification.parse()
    # One sample more than the formula needs, since rtamt cannot take a trace of a single sample.
    columns = {name: [*map(float, samples), 0.0] for name, samples in signals.items()}
    steps = len(next(iter(columns.values())))
    return specification.evaluate({"time": list(range(steps)), **columns})[0][1]


def recomputed_scores(description, trace):
    """The score at each step of `trace` (channels x steps)."""
    raw = dict(zip(description["channels"], trace, strict=True))
    aliases = description["aliases"]
    signals = {name: samples for name, samples in raw.items() if name not in aliases.values()}
    signals |= {alias: raw[channel] for alias, channel in aliases.items()}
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
    assert kind == "average"
    averages = [x[0]]
    for sample in x[1:]:
        averages.append(0.875 * averages[-1] + 0.125 * sample)
    return averages
