"""The formulas' votes sample by sample. Each car has a slot: a row of every array of state."""

from itertools import repeat
from typing import Any

import numpy as np

from tincl_ros.model.model import Model, vote
from tincl_ros.model.signals import PREFIXES, next_signals, rolling_signals
from tincl_ros.stl.elementwise import where
from tincl_ros.stl.formula import look_back, signals_of
from tincl_ros.stl.past import past_robustness
from tincl_ros.stl.robustness import Floats, Indices
from tincl_ros.stl.stream import Graph, Program
from tincl_ros.stl.witness import Witness, witnesses

# Samples are held within this, so that no difference or score overflows.
HUGE = 1e150

Arrays = dict[str, Any]


class FixedVotes:
    """For a model with a step 0. A car's signals are kept only up to the last formula's horizon."""

    def __init__(self, model: Model) -> None:
        self._model, self._schedule = model, model.schedule
        self._kinds = np.array([list(PREFIXES).index(signal.kind) for signal in model.signals])
        self._channels = np.array([model.channels.index(signal.channel) for signal in model.signals])
        self._sources = np.transpose([self._kinds, self._channels]).tolist()
        self._rows = {signal.name: row for row, signal in enumerate(model.signals)}

    def blank(self) -> Arrays:
        """A car's arrays. `recent` has the newest value of every kind of signal, for every channel."""
        return {
            "history": self._schedule.new_history(),
            "recent": np.zeros((len(PREFIXES), len(self._model.channels))),
        }

    def advance(self, state: Arrays, cars: Indices, steps: Indices, samples: Floats) -> None:
        running = steps <= self._schedule.last_step
        cars, steps = cars[running], steps[running]
        recent = state["recent"][cars].swapaxes(0, 1)
        recent = np.stack(next_signals(steps[:, None], samples[running], *recent), axis=1)
        state["recent"][cars], state["votes"][cars[steps == 0]] = recent, 0.0
        state["history"][cars, :, steps] = recent[:, self._kinds, self._channels]
        for step in self._schedule.due.keys() & steps.tolist():
            (rules, formulas), due = self._schedule.due[step], cars[steps == step]
            robustness = formulas.robustness_of(state["history"], due)
            state["votes"][due[:, None], rules] = self._vote(robustness, rules)

    def advance_one(self, state: Arrays, car: int, step: int, sample: list[float]) -> None:
        if step > self._schedule.last_step:
            return
        if not step:
            state["votes"][car] = 0.0
        recent, history = state["recent"][car], state["history"][car]
        signals = list(map(next_signals, repeat(step), sample, *recent.tolist()))
        recent.T[:] = signals
        history[:, step] = [signals[channel][kind] for kind, channel in self._sources]
        if step in self._schedule.due:
            rules, formulas = self._schedule.due[step]
            state["votes"][car][rules] = self._vote(formulas.robustness(history), rules)

    def witnesses(self, state: Arrays, cars: Indices, rule: int) -> list[Witness]:
        one = self._model.rules[rule]
        history = state["history"][:, :, : one.horizon + 1]
        return witnesses(
            one.formula, {name: history[cars, self._rows[name]].T for name in signals_of(one.formula)}
        )

    def _vote(self, robustness: Floats, rules: Indices) -> Floats:
        scales = self._model.scales
        return vote(robustness, None if scales is None else scales[rules])


class RollingVotes:
    """For a rolling model. A car's signals are kept for as long as a formula looks back at them."""

    def __init__(self, model: Model) -> None:
        self._model, graph = model, Graph(len(model.channels))
        channels = dict(zip(model.channels, graph.inputs, strict=True))
        signals = rolling_signals(model.signals, channels, model.period, graph)
        self._scales = [rule.scale for rule in model.rules]
        self._look_back = [max(look_back(rule.formula).values()) for rule in model.rules]
        # For each formula, the samples that its witness is found among.
        self._kept = [
            {name: graph.keep(signals[name], steps) for name in sorted(signals_of(rule.formula))}
            for rule, steps in zip(model.rules, self._look_back, strict=True)
        ]
        self._program = Program(graph, [past_robustness(one.formula, signals, graph) for one in model.rules])

    def blank(self) -> Arrays:
        return {"rings": np.zeros(self._program.width)}

    def advance(self, state: Arrays, cars: Indices, steps: Indices, samples: Floats) -> None:
        with np.errstate(all="ignore"):
            robustness = self._program.advance(state["rings"], cars, steps, samples)
        state["votes"][cars] = rolling_vote(robustness, self._model.scales)

    def advance_one(self, state: Arrays, car: int, step: int, sample: list[float]) -> None:
        robustness = self._program.advance_one(state["rings"][car], step, sample)
        state["votes"][car] = list(map(rolling_vote, robustness, self._scales))

    def witnesses(self, state: Arrays, cars: Indices, rule: int) -> list[Witness]:
        formula, before, steps = self._model.rules[rule].formula, self._look_back[rule], state["steps"][cars]
        kept = self._kept[rule].items()
        signals = {name: self._program.recent(state["rings"], cars, steps, node) for name, node in kept}
        found = zip(witnesses(formula, signals, before), steps.tolist(), strict=True)
        return [
            Witness(one.clause, one.signal, max(now - before + one.step, 0), *one[3:]) for one, now in found
        ]


def rolling_vote(robustness: Any, scale: Any) -> Any:
    # A signal of absurd samples can overflow, and the score must stay finite.
    return vote(where(abs(robustness) < HUGE, robustness, where(robustness > 0, HUGE, -HUGE)), scale)
