"""The formulas' votes sample by sample. Each car has a slot: a row of every array of state."""

from typing import Any

import numpy as np

from tincl_ros.model.model import Model, vote
from tincl_ros.model.signals import PREFIXES, difference, moving_average, rolling_signals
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
        self._by_kind = [(..., slice(i * len(channels), (i + 1) * len(channels))) for i in range(len(kinds))]
        self._rows = {signal.name: row for row, signal in enumerate(model.signals)}

    def blank(self) -> Arrays:
        """The state of a new car."""
        return {
            "history": self._schedule.new_history(),
            "recent": np.zeros(len(PREFIXES) * len(self._model.channels)),
        }

    def start(self, state: Arrays, cars: Any, samples: Floats) -> None:
        """Before the first `advance`."""
        state["recent"][cars], state["votes"][cars] = np.tile(samples, len(PREFIXES)), 0.0

    def advance(self, state: Arrays, cars: Any, steps: Any, samples: Floats) -> None:
        """`cars` is one slot, or an array of them."""
        last = self._schedule.last_step
        if isinstance(cars, int):
            if steps <= last:
                self._store(state, cars, steps, samples)
                if steps in self._schedule.due:
                    rules, formulas = self._schedule.due[steps]
                    state["votes"][cars][rules] = self._vote(
                        formulas.robustness(state["history"][cars]), rules
                    )
            return
        running = steps <= last
        cars, steps = cars[running], steps[running]
        self._store(state, cars, steps, samples[running])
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

    def _store(self, state: Arrays, cars: Any, steps: Any, samples: Floats) -> None:
        recent, (raw, changes, second_changes, averages) = state["recent"][cars], self._by_kind
        change = difference(samples, recent[raw])
        recent[second_changes] = difference(change, recent[changes])
        if samples.ndim > 1 or steps < 2:
            recent[second_changes][steps < 2] = 0.0
        recent[averages] = moving_average(samples, recent[averages])
        recent[raw], recent[changes] = samples, change
        state["recent"][cars], state["history"][cars, :, steps] = recent, recent.take(self._picks, -1)

    def _vote(self, robustness: Floats, rules: Indices) -> Floats:
        scales = self._model.scales
        return vote(robustness, None if scales is None else scales[rules])


class RollingVotes:
    """For a rolling model. A car's signals are kept for as long as a formula looks back at them."""

    def __init__(self, model: Model) -> None:
        self._model, graph = model, Graph(len(model.channels))
        channels = dict(zip(model.channels, graph.inputs, strict=True))
        signals = rolling_signals(model.signals, channels, model.period, graph)
        self._look_back = [max(look_back(rule.formula).values()) for rule in model.rules]
        # For each formula, the samples that its witness is found among.
        self._kept = [
            {name: graph.keep(signals[name], steps) for name in sorted(signals_of(rule.formula))}
            for rule, steps in zip(model.rules, self._look_back, strict=True)
        ]
        self._program = Program(graph, [past_robustness(one.formula, signals, graph) for one in model.rules])

    def blank(self) -> Arrays:
        return {"rings": np.zeros(self._program.width)}

    def start(self, state: Arrays, cars: Any, samples: Floats) -> None:
        """The program starts a car's windows itself, at step 0."""

    def advance(self, state: Arrays, cars: Any, steps: Any, samples: Floats) -> None:
        with np.errstate(all="ignore"):
            robustness = self._program.advance(state["rings"], cars, steps, samples)
        state["votes"][cars] = rolling_vote(self._model, robustness)

    def witnesses(self, state: Arrays, cars: Indices, rule: int) -> list[Witness]:
        formula, before, steps = self._model.rules[rule].formula, self._look_back[rule], state["steps"][cars]
        kept = self._kept[rule].items()
        signals = {name: self._program.recent(state["rings"], cars, steps, node) for name, node in kept}
        found = zip(witnesses(formula, signals, before), steps.tolist(), strict=True)
        return [
            Witness(one.clause, one.signal, max(now - before + one.step, 0), *one[3:]) for one, now in found
        ]


def rolling_vote(model: Model, robustness: Floats) -> Floats:
    # A signal of absurd samples can overflow, and the score must stay finite.
    return vote(np.fmax(np.fmin(robustness, HUGE), -HUGE), model.scales)
