"""Which formulas speak for the labels of the cars that are being watched."""

import numpy as np

from tincl_ros.model.decision import weigh
from tincl_ros.model.explain import Share, share_of
from tincl_ros.model.model import Model
from tincl_ros.model.reasons import Reason, Reasons, Wording
from tincl_ros.model.votes import Arrays, FixedVotes, RollingVotes
from tincl_ros.stl.robustness import Floats, Indices
from tincl_ros.stl.witness import Witness


class Attribution:
    """Reads the monitors' `state`, and changes none of it."""

    def __init__(self, model: Model, votes: FixedVotes | RollingVotes, state: Arrays) -> None:
        self._model, self._votes, self._state = model, votes, state
        self._reasons = Reasons(model)
        # By slot: the stage in which its leading formula was found, and what that rests on.
        self._leading: dict[int, tuple[int, Wording, Witness]] = {}

    def forget(self, slot: int) -> None:
        self._leading.pop(slot, None)

    def reasons(self, slots: Indices) -> list[Reason]:
        model, steps, leading = self._model, self._state["steps"][slots], self._leading
        stages = model.stages_begun(steps)
        stages *= model.stage_speaks[stages]
        rows = list(zip(slots.tolist(), steps.tolist(), stages.tolist(), strict=True))
        # With a step 0, a reason lasts as long as its stage does.
        due = stages > 0
        if not model.is_rolling:
            due &= stages != [leading.get(slot, (0,))[0] for slot, _, _ in rows]
        if np.count_nonzero(due):
            self._find_leading(slots[due], stages[due])
        nothing = Reason("", "")
        return [
            leading[slot][1].reason(leading[slot][2], step) if stage else nothing
            for slot, step, stage in rows
        ]

    def shares(self, slot: int, most: int | None) -> list[Share]:
        slots, step, votes = np.array([slot]), self._state["steps"].item(slot), self._state["votes"][slot]
        (weights,), (support,), (pair,) = self._support(slots, self._model.stages_begun([step]))
        order = np.argsort(-support, kind="stable")[: np.isfinite(support).sum()][:most].tolist()
        labels = [self._model.labels[label] for label in pair]
        found = (self._votes.witnesses(self._state, slots, rule)[0] for rule in order)
        return [
            share_of(self._reasons, rule, one, step, weights.item(rule), votes.item(rule), labels)
            for rule, one in zip(order, found, strict=True)
        ]

    def _support(self, slots: Indices, stages: Indices) -> tuple[Floats, Floats, Indices]:
        """Cars x formulas: the weights in the score, and what each adds for the label (-inf with no weight).

        Also the two labels that a score lies between: for below zero, and for above.
        """
        model, votes = self._model, self._state["votes"][slots]
        weights, scores = model.stage_weights[stages], weigh(model, stages, votes)
        if model.further_labels:
            cars, pairs = np.arange(len(slots)), np.argsort(-scores, kind="stable")[:, 1::-1]
            weighted = weights.any(axis=1)
            weights = weights[cars, pairs[:, 1]] - weights[cars, pairs[:, 0]]
            support = weights * votes
        else:
            weighted, pairs = weights != 0, np.array([[0, 1]] * len(slots))
            support = weights * votes * np.where(scores >= 0, 1, -1)[:, None]
        return weights, np.where(weighted, support, -np.inf), pairs

    def _find_leading(self, slots: Indices, stages: Indices) -> None:
        rules = self._support(slots, stages)[1].argmax(axis=1)
        for rule in set(rules.tolist()):
            own = rules == rule
            found = self._votes.witnesses(self._state, slots[own], rule)
            # By identity first, since hashing a whole clause for each car costs more than its text.
            keys = [(id(one.clause), one.signal, one.margin >= 0) for one in found]
            wordings = {
                key: self._reasons.wording(rule, one)
                for key, one in dict(zip(keys, found, strict=True)).items()
            }
            for slot, stage, key, one in zip(
                slots[own].tolist(), stages[own].tolist(), keys, found, strict=True
            ):
                self._leading[slot] = stage, wordings[key], one
