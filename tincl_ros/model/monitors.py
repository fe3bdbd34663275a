"""Monitors for many cars: a sample of each in, a prediction of each out."""

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tincl_ros.errors import InputError, listing
from tincl_ros.model.attribution import Attribution
from tincl_ros.model.decision import (
    NONE,
    Predictions,
    judge,
    next_decision,
    proposals,
    retained,
    weigh,
)
from tincl_ros.model.explain import Share
from tincl_ros.model.familiarity import Familiarity
from tincl_ros.model.model import Model
from tincl_ros.model.reasons import Reason
from tincl_ros.model.votes import HUGE, FixedVotes, RollingVotes
from tincl_ros.stl.elementwise import take, where
from tincl_ros.stl.robustness import Floats, Indices


class Monitors:
    """Watches any number of cars, by id. Its memory depends only on the most that it has watched at once."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._votes = (RollingVotes if model.is_rolling else FixedVotes)(model)
        self._familiarity = Familiarity(model)
        self._slots: dict[Hashable, int] = {}
        self._free = [0]
        self._newest: dict[int, Predictions] = {}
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
        self._attribution = Attribution(model, self._votes, self._state)

    def __len__(self) -> int:
        return len(self._slots)

    def __contains__(self, car: Hashable) -> bool:
        return car in self._slots

    def update(self, ids: Sequence[Hashable], samples: ArrayLike) -> Predictions:
        """Step these cars, by a row of `samples` each. A new id starts at step 0. A refusal steps none."""
        values = checked_samples(self.model, samples, (len(ids),))
        if len(ids) == 1:
            found = self.update_one(ids[0], values.tolist()[0])
            return Predictions._make([np.array([field]) for field in found])
        if len(set(ids)) < len(ids):
            raise InputError("a car can take only one step in a call, but an id is given twice")
        known, state = self._slots, self._state
        slots = np.array([known[car] if car in known else self._add(car) for car in ids], np.intp)
        steps = state["steps"][slots] = state["steps"][slots] + 1
        if len(ids):
            self._votes.advance(state, slots, steps, values)
            self._note_unfamiliar(slots, steps, values)
        return self._predict(slots)

    def update_one(self, car: Hashable, sample: list[float]) -> Predictions:
        """`update` for one car and a checked sample, in plain numbers, which are far quicker than arrays."""
        model, state = self.model, self._state
        slot = self._slots[car] if car in self._slots else self._add(car)
        step = state["steps"][slot] = state["steps"].item(slot) + 1
        self._votes.advance_one(state, slot, step, sample)
        is_odd = state["odd_steps"].item(slot) >= 0 or self._familiarity.is_outside(step, sample)
        if is_odd:
            self._note_unfamiliar(np.array([slot]), np.array([step]), np.array([sample]))
        # With a step 0, only a new stage or the horizon changes a familiar car's prediction.
        may_change = model.is_rolling or is_odd or step in model.stage_at or 0 <= step - model.horizon <= 1
        last = self._newest.get(slot)
        if may_change or last is None or last.steps != step - 1:
            found = self._predict(slot)
        else:
            found = Predictions._make((step, *last[1:]))
        self._newest[slot] = found
        return found

    def forget(self, ids: Iterable[Hashable]) -> None:
        """Drop these cars, if they are watched. One that comes again starts at step 0."""
        for car in ids:
            if (slot := self._slots.pop(car, None)) is not None:
                self._free.append(slot)
                self._newest.pop(slot, None)
                self._attribution.forget(slot)

    def reasons(self, ids: Sequence[Hashable]) -> list[Reason]:
        """For each car, the clause that speaks most for its label. It is empty while that is unknown."""
        return self._attribution.reasons(self._slots_of(ids))

    def shares(self, car: Hashable, most: int | None = None) -> list[Share]:
        """Each weighted formula's part of a car's score, the one that speaks most for the label first."""
        return self._attribution.shares(self._slots_of([car]).item(), most)

    def unfamiliar(self, ids: Sequence[Hashable]) -> list[str]:
        """For each car, why it is unlike the training data, or nothing if it is not."""
        slots, samples = self._slots_of(ids), self._state["odd_samples"]
        steps, cause = self._state["steps"], self._familiarity.cause
        found = zip(slots.tolist(), self._state["odd_steps"][slots].tolist(), strict=True)
        return [cause(step, samples[slot], steps.item(slot)) if step >= 0 else "" for slot, step in found]

    def _predict(self, slots: Any) -> Predictions:
        """The newest predictions of one slot, or of an array of them. It makes the decisions that are due."""
        model, state = self.model, self._state
        steps, unfamiliar = take(state["steps"], slots), take(state["odd_steps"], slots) >= 0
        stages = take(model.stage_of_step, where(steps < model.horizon, steps, model.horizon))
        verdict = judge(model, stages, weigh(model, stages, state["votes"][slots]))
        labels, scores, confidence, log_odds, chances = verdict
        log_odds = where(unfamiliar & self._familiarity.latches, -np.inf, log_odds)
        proposed, standing = proposals(model, steps, labels, log_odds), retained(model.commitment, chances)
        decisions = state["decisions"][slots] = next_decision(
            take(state["decisions"], slots), proposed, standing
        )
        expired = (steps > model.horizon) & (not model.is_rolling)
        return Predictions(
            steps, labels, scores, confidence, decisions, expired, chances, log_odds, unfamiliar
        )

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

    def _note_unfamiliar(self, slots: Indices, steps: Indices, samples: Floats) -> None:
        state, counts = self._state, (steps <= self.model.horizon) | self.model.is_rolling
        judged = counts & ~((state["odd_steps"][slots] >= 0) & self._familiarity.latches)
        outside = self._familiarity.outside(steps, samples).any(axis=1)
        if self.model.is_rolling:
            judged &= outside | (state["odd_steps"][slots] < steps - self.model.horizon)
        state["odd_steps"][slots[judged]] = np.where(outside, steps, -1)[judged]
        state["odd_samples"][slots[judged]] = samples[judged]

    def _slots_of(self, ids: Sequence[Hashable]) -> Indices:
        try:
            return np.array([self._slots[car] for car in ids], np.intp)
        except KeyError as error:
            raise InputError(f"no car {error} is being watched") from None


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
