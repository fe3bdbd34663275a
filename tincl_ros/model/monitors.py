"""Monitors for many cars: a sample of each in, a prediction of each out."""

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tincl_ros.errors import InputError, listing
from tincl_ros.model.decision import (
    NONE,
    Predictions,
    judge,
    next_decision,
    proposals,
    retained,
    unless,
    weigh,
)
from tincl_ros.model.explain import Share, share_of
from tincl_ros.model.familiarity import Familiarity
from tincl_ros.model.model import Model
from tincl_ros.model.reasons import Reason, Reasons
from tincl_ros.model.votes import HUGE, FixedVotes, RollingVotes
from tincl_ros.stl.robustness import Floats, Indices
from tincl_ros.stl.witness import Witness


class Monitors:
    """Watches any number of cars, by id. Its memory depends only on the most that it has watched at once."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._votes = (RollingVotes if model.is_rolling else FixedVotes)(model)
        self._familiarity, self._reasons = Familiarity(model), Reasons(model)
        self._slots: dict[Hashable, int] = {}
        self._free = [0]
        blank = {
            "steps": -1,
            "decisions": NONE,
            "votes": np.zeros(len(model.rules)),
            # The step of the sample that makes the car unfamiliar, or -1, and that sample.
            "odd_steps": -1,
            "odd_samples": np.zeros(len(model.channels)),
            **self._votes.blank(),
        }
        self._state = {name: np.asarray(value)[None] for name, value in blank.items()}
        # By slot: what the leading formula rests on, and the stage in which it was found.
        self._settled: dict[int, tuple[int, int, Witness]] = {}

    def __len__(self) -> int:
        return len(self._slots)

    def __contains__(self, car: Hashable) -> bool:
        return car in self._slots

    def update(self, ids: Sequence[Hashable], samples: ArrayLike) -> Predictions:
        """Step these cars, by a row of `samples` each. A new id starts at step 0. A refusal steps none."""
        values = checked_samples(self.model, samples, (len(ids),))
        if len(ids) == 1:
            # Plain numbers cost a tenth of what arrays of one do.
            slot = self.advance_one(ids[0], values[0])
            return Predictions(*[np.array([field]) for field in self.predict(slot)])
        if len(set(ids)) < len(ids):
            raise InputError("a car can take only one step in a call, but an id is given twice")
        known = self._slots
        new = [place for place, car in enumerate(ids) if car not in known]
        slots = np.array([known[car] if car in known else self._add(car) for car in ids], np.intp)
        if new:
            self._votes.start(self._state, slots[new], values[new])
        if len(ids):
            self._advance(slots, values)
        return self.predict(slots)

    def advance_one(self, car: Hashable, sample: Floats) -> int:
        """Take a checked sample, and give the car's slot for `predict`."""
        if (slot := self._slots.get(car)) is None:
            self._votes.start(self._state, slot := self._add(car), sample)
        self._advance(slot, sample)
        return slot

    def predict(self, slots: Any) -> Predictions:
        """The newest predictions of one slot, or of an array of them. It makes the decisions that are due."""
        model, state = self.model, self._state
        steps, unfamiliar = state["steps"][slots], state["odd_steps"][slots] >= 0
        stages = model.stage_of_step.take(steps, mode="clip")
        labels, scores, confidence, log_odds, chances = judge(
            model, stages, weigh(model, stages, state["votes"][slots])
        )
        if self._familiarity.latches:
            log_odds = unless(unfamiliar, log_odds)
        proposed, standing = (
            proposals(model, steps, labels, log_odds),
            retained(model.commitment, chances),
        )
        decisions = state["decisions"][slots] = next_decision(state["decisions"][slots], proposed, standing)
        expired = (steps > model.horizon) & (not model.is_rolling)
        return Predictions(
            steps, labels, scores, confidence, decisions, expired, chances, log_odds, unfamiliar
        )

    def forget(self, ids: Iterable[Hashable]) -> None:
        """Drop these cars, if they are watched. One that comes again starts at step 0."""
        for car in ids:
            if (slot := self._slots.pop(car, None)) is not None:
                self._free.append(slot)
                self._settled.pop(slot, None)

    def reasons(self, ids: Sequence[Hashable]) -> list[Reason]:
        """For each car, the clause that speaks most for its label. It is empty while that is unknown."""
        model, slots = self.model, self._slots_of(ids)
        steps = self._state["steps"][slots]
        stages = model.stages_begun(steps)
        rows = list(
            zip(slots.tolist(), steps.tolist(), (stages * model.stage_speaks[stages]).tolist(), strict=True)
        )
        # With a step 0, a reason lasts as long as its stage does.
        due = [
            slot
            for slot, _, stage in rows
            if stage and (model.is_rolling or self._settled.get(slot, (0,))[0] != stage)
        ]
        if due:
            self._settle(np.array(due))
        return [
            self._reasons.of(*self._settled[slot][1:], step) if stage else Reason("", "")
            for slot, step, stage in rows
        ]

    def shares(self, car: Hashable, most: int | None = None) -> list[Share]:
        """Each weighted formula's part of a car's score, the one that speaks most for the label first."""
        slots = self._slots_of([car])
        (weights,), (support,), (pair,) = self._support(slots)
        order = np.argsort(-support, kind="stable")[: np.isfinite(support).sum()][:most].tolist()
        step, votes = int(self._state["steps"][slots[0]]), self._state["votes"][slots[0]]
        return [
            share_of(
                self._reasons,
                rule,
                self._votes.witnesses(self._state, slots, rule)[0],
                step,
                float(weights[rule]),
                float(votes[rule]),
                [self.model.labels[label] for label in pair],
            )
            for rule in order
        ]

    def unfamiliar(self, ids: Sequence[Hashable]) -> list[str]:
        """For each car, why it is unlike the training data, or nothing if it is not."""
        slots, samples = self._slots_of(ids), self._state["odd_samples"]
        found = zip(slots.tolist(), self._state["odd_steps"][slots].tolist(), strict=True)
        return [self._familiarity.cause(step, samples[slot]) if step >= 0 else "" for slot, step in found]

    def _add(self, car: Hashable) -> int:
        state = self._state
        if not self._free:
            count = len(state["steps"])
            more = max(1, count // 2)
            for name, rows in state.items():
                state[name] = np.zeros((count + more, *rows.shape[1:]), rows.dtype)
                state[name][:count] = rows
            self._free = list(range(count + more - 1, count - 1, -1))
        slot = self._slots[car] = self._free.pop()
        state["steps"][slot] = state["odd_steps"][slot] = -1
        state["decisions"][slot] = NONE
        return slot

    def _advance(self, slots: Any, samples: Floats) -> None:
        state = self._state
        steps = state["steps"][slots] = state["steps"][slots] + 1
        self._votes.advance(state, slots, steps, samples)
        outside, was_odd = self._familiarity.outside(steps, samples), state["odd_steps"][slots] >= 0
        if np.count_nonzero(outside) or (was_odd.any() if samples.ndim > 1 else was_odd):
            counts = (steps <= self.model.horizon) | self.model.is_rolling
            renewed = counts & ~(was_odd & self._familiarity.latches)
            chosen = np.asarray(slots)[renewed]
            state["odd_steps"][chosen] = np.where(outside.any(-1), steps, -1)[renewed]
            state["odd_samples"][chosen] = samples[renewed]

    def _slots_of(self, ids: Sequence[Hashable]) -> Indices:
        try:
            return np.array([self._slots[car] for car in ids], np.intp)
        except KeyError as error:
            raise InputError(f"no car {error} is being watched") from None

    def _support(self, slots: Indices) -> tuple[Floats, Floats, Indices]:
        """Cars x formulas: the weights in the score, and what each adds for the label (-inf with no weight).

        Also the two labels that a score lies between: for below zero, and for above.
        """
        model, votes = self.model, self._state["votes"][slots]
        stages = model.stages_begun(self._state["steps"][slots])
        weights, scores = model.stage_weights[stages], weigh(model, stages, votes)
        if model.further_labels:
            cars, pairs = np.arange(len(slots)), np.argsort(-scores, kind="stable")[:, 1::-1]
            weighted = weights.any(axis=1)
            weights = weights[cars, pairs[:, 1]] - weights[cars, pairs[:, 0]]
            support = weights * votes
        else:
            weighted, pairs = weights != 0, np.tile([0, 1], (len(slots), 1))
            support = weights * votes * np.where(scores >= 0, 1, -1)[:, None]
        return weights, np.where(weighted, support, -np.inf), pairs

    def _settle(self, slots: Indices) -> None:
        leaders = self._support(slots)[1].argmax(axis=1)
        stages = self.model.stages_begun(self._state["steps"][slots])
        for rule in set(leaders.tolist()):
            own = leaders == rule
            found = self._votes.witnesses(self._state, slots[own], rule)
            for slot, stage, one in zip(slots[own].tolist(), stages[own].tolist(), found, strict=True):
                self._settled[slot] = stage, rule, one


def checked_samples(model: Model, samples: Any, cars: tuple[int, ...]) -> Floats:
    """`samples` as floats, of the shape `cars` x channels."""
    channels = model.channels
    try:
        values = np.asarray(samples, float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"a sample is a number for each of {listing(channels)}: {error}") from error
    if cars == (0,) and not values.size:
        return np.empty((0, len(channels)))
    if values.shape != (*cars, len(channels)):
        given = f"{values.size} numbers" if values.ndim == 1 and not cars else f"the shape {values.shape}"
        rows = f", in a row for each of {cars[0]} cars" if cars else ""
        raise InputError(f"a sample is a number for each of {listing(channels)}{rows}, not {given}")
    if (np.abs(values).max() if values.size > 50 else math.hypot(*values.ravel().tolist())) < HUGE:
        return values
    finite = np.isfinite(values).reshape(-1, len(channels)).all(axis=0)
    if bad := [channel for channel, is_finite in zip(channels, finite, strict=True) if not is_finite]:
        raise InputError(f"the sample is not finite in {listing(bad)}")
    return np.clip(values, -HUGE, HUGE)
