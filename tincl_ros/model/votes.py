"""The formulas' votes sample by sample. Each car has a slot: a row of every array of state."""

from typing import Any

import numpy as np

from tincl_ros.model.model import Model, vote
from tincl_ros.model.signals import PREFIXES, difference, moving_average, rolling_signals, second_difference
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
        kinds, channels = list(PREFIXES), model.channels
        self._picks = np.array(
            [kinds.index(one.kind) * len(channels) + channels.index(one.channel) for one in model.signals]
        )
        self._rows = {signal.name: row for row, signal in enumerate(model.signals)}

    def blank(self) -> Arrays:
        """The state of a new car."""
        return {
            "history": self._schedule.new_history(),
            "recent": np.zeros((3, len(self._model.channels))),
        }

    def start(self, state: Arrays, cars: Any, samples: Floats) -> None:
        """Before the first `advance`."""
        state["recent"][cars], state["votes"][cars] = samples[..., None, :], 0.0

    def advance(self, state: Arrays, cars: Any, steps: Any, samples: Floats) -> None:
        """`cars` is one slot, or an array of them in falling order."""
        last = self._schedule.last_step
        if isinstance(cars, int):
            if steps <= last:
                self._store(state, cars, steps, samples, steps > 1)
                if steps in self._schedule.due:
                    rules, formulas = self._schedule.due[steps]
                    state["votes"][cars][rules] = self._vote(
                        formulas.robustness(state["history"][cars]), rules
                    )
            return
        running = steps <= last
        cars, steps = cars[running], steps[running]
        self._store(state, cars, steps, samples[running], steps[:, None] > 1)
        for step in self._schedule.due.keys() & steps.tolist():
            (rules, formulas), due = self._schedule.due[step], cars[steps == step]
            state["votes"][due[:, None], rules] = self._vote(
                formulas.robustness_of(state["history"], due), rules
            )

    def witnesses(self, state: Arrays, cars: Indices, rule: int) -> list[Witness]:
        one = self._model.rules[rule]
        history = state["history"][:, :, : one.horizon + 1]
        return witnesses(
            one.formula, {name: history[cars, self._rows[name]].T for name in signals_of(one.formula)}
        )

    def _store(self, state: Arrays, cars: Any, steps: Any, samples: Floats, has_three: Any) -> None:
        recent = state["recent"][cars]
        before, earlier, average = recent.swapaxes(0, -2)
        average = moving_average(samples, average)
        changes = difference(samples, before), second_difference(samples, before, earlier) * has_three
        signals = np.concatenate((samples, *changes, average), -1)
        state["history"][cars, :, steps] = signals.take(self._picks, -1)
        state["recent"][cars] = np.array((samples, before, average)).swapaxes(0, -2)

    def _vote(self, robustness: Floats, rules: Indices) -> Floats:
        scales = self._model.scales
        return vote(robustness, None if scales is None else scales[rules])


class RollingVotes:
    """For a rolling model. A car's signals are kept for as long as a formula looks back at them."""

    def __init__(self, model: Model) -> None:
        self._model, graph = model, Graph(len(model.channels))
        channels = dict(zip(model.channels, graph.inputs, strict=True))
        self._signals = rolling_signals(model.signals, channels, model.period, graph)
        self._look_back = [max(look_back(rule.formula).values()) for rule in model.rules]
        for rule, steps in zip(model.rules, self._look_back, strict=True):
            for name in signals_of(rule.formula):
                graph.keep(self._signals[name], steps)
        self.program = Program(
            graph, [past_robustness(one.formula, self._signals, graph) for one in model.rules]
        )

    def blank(self) -> Arrays:
        return {"rings": np.zeros(self.program.width)}

    def start(self, state: Arrays, cars: Any, samples: Floats) -> None:
        """Windows are cut short at step 0, so what a slot's last car left is never read."""

    def advance(self, state: Arrays, cars: Any, steps: Any, samples: Floats) -> None:
        slots, steps, samples = np.array(cars, ndmin=1), np.array(steps, ndmin=1), np.array(samples, ndmin=2)
        with np.errstate(all="ignore"):
            robustness = self.program.advance(state["rings"], slots, steps, samples)
        state["votes"][slots] = rolling_vote(self._model, robustness)

    def witnesses(self, state: Arrays, cars: Indices, rule: int) -> list[Witness]:
        formula, before, steps = self._model.rules[rule].formula, self._look_back[rule], state["steps"][cars]
        signals = {
            name: self.program.recent(state["rings"], cars, steps, self._signals[name], before)
            for name in signals_of(formula)
        }
        found = zip(witnesses(formula, signals, before), steps.tolist(), strict=True)
        return [
            Witness(one.clause, one.signal, max(now - before + one.step, 0), *one[3:]) for one, now in found
        ]


def rolling_vote(model: Model, robustness: Floats) -> Floats:
    # A signal of absurd samples can overflow, and the score must stay finite.
    return vote(np.fmax(np.fmin(robustness, HUGE), -HUGE), model.scales)
