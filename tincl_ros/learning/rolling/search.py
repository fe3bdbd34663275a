"""Forward selection of formulas. One joins only if its gain is significant and holds on held-out groups."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tincl_ros.learning.rolling.formulas import Clause, Conjunction
from tincl_ros.learning.rolling.histograms import Histograms
from tincl_ros.learning.rolling.rows import Rows
from tincl_ros.learning.rolling.softmax import Examples, fit_softmax, one_hot, probabilities
from tincl_ros.learning.rolling.stages import L2_BIAS, l2_weight
from tincl_ros.stl.robustness import Floats, Indices

# The features whose gain is worked out exactly, of those that the histograms rank first.
SHORTLIST, SHORTLIST_FOR_CLAUSE = 24, 5
# The standard errors by which a gain must stand out. The best of hundreds of noise features reaches about
# 3, so a channel has to show more before its first use, and so does a second clause.
Z_FORMULA, Z_NEW_CHANNEL, Z_SECOND_CLAUSE = 2.5, 3.5, 4.0
# A formula is worth reading if it saves this many nats a case, and none is once so few rows are wrong.
LEAST_GAIN, NEGLIGIBLE_ERROR = 0.001, 0.005
GROUP_SHARE = 0.5
# Groups beyond this many are merged, since the tests learn no more from them.
MOST_GROUPS = 32


@dataclass(frozen=True, eq=False)
class SearchSpace:
    """All the features: their values on all rows, how much each is preferred, and its channels."""

    table: Floats
    histograms: Histograms
    preference: Floats
    origins: Sequence[frozenset[str]]


class Scores(NamedTuple):
    """For each candidate: twice the loss that it would save, and that gain's squared z statistics."""

    gain: Floats
    by_case: Floats
    by_group: Floats
    holds_out: Floats


class Search:
    """Fits `rows`, which are the `columns` of the space's table. Weights do not change with the stage yet."""

    def __init__(self, space: SearchSpace, columns: Indices, rows: Rows, stage: Indices, labels: int) -> None:
        self.chosen: list[Conjunction] = []
        self._space, self._columns, self._rows = space, columns, rows
        self._histograms = space.histograms.subset(columns)
        self._targets, self._l2 = one_hot(rows.label, labels), l2_weight(labels)
        self._biases = (stage >= np.arange(stage.max() + 1)[:, None]).astype(float)
        self._votes = np.empty((0, len(rows)))
        self._weights = np.zeros((len(self._targets), len(self._biases)))
        self._cases = rows.case_starts
        groups = np.unique(rows.group[self._cases], return_inverse=True)[1] % MOST_GROUPS
        self._groups = (groups[:, None] == np.arange(groups.max() + 1)).astype(float)
        # Even a perfect formula reaches no more than this on a handful of cases.
        self._z_limit = 0.8 * rows.weight.sum() / np.linalg.norm(np.add.reduceat(rows.weight, self._cases))
        self._refit(4)

    def run(self, most: int) -> list[Conjunction]:
        while len(self.chosen) < most and not self._is_solved() and (best := self._best_formula()):
            self.chosen.append(best)
            self._votes = np.vstack([self._votes, best.votes(self._space.table, self._columns)])
            self._weights = np.hstack([self._weights, np.zeros((len(self._weights), 1))])
            self._refit(2)
        for place in range(len(self.chosen)):
            if not self._is_solved() and (best := self._with_second_clause(place)):
                self.chosen[place], self._votes[place] = best, best.votes(self._space.table, self._columns)
                self._weights[:, len(self._biases) + place] = 0
                self._refit(3)
        return self.chosen

    def _refit(self, iterations: int) -> None:
        self._inputs, weight = np.vstack([self._biases, self._votes]), self._rows.weight
        self._penalty = np.repeat([L2_BIAS, self._l2], [len(self._biases), len(self._votes)])
        penalty = np.diag(np.tile(self._penalty, len(self._targets)))
        examples = Examples(self._inputs, self._targets, weight)
        (self._weights,) = fit_softmax([examples], self._weights[None], penalty, iterations)
        chances = probabilities(self._weights @ self._inputs)
        self._residuals = (self._targets - chances) * weight
        self._hessians = (chances * (1 - chances)).mean(axis=0) * weight
        self._curved = self._inputs * self._hessians
        self._inverse = np.linalg.inv(self._curved @ self._inputs.T + np.diag(self._penalty))

    def _is_solved(self) -> bool:
        label, weight = self._rows.label, self._rows.weight
        wrong = weight * (np.abs(self._residuals).max(axis=0) > 0.45 * weight)
        return bool((np.bincount(label, wrong) <= NEGLIGIBLE_ERROR * np.bincount(label, weight)).all())

    def _best_formula(self) -> Conjunction | None:
        scales = self._histograms.scales
        candidates = [Conjunction.rounded([one], scales[one.feature]) for one in self._shortlist(SHORTLIST)]
        if not candidates:
            return None
        scores, _, _ = self._score(candidates)
        return self._admit(candidates, scores, scores.gain, Z_FORMULA)

    def _with_second_clause(self, place: int) -> Conjunction | None:
        (first,), scale = self.chosen[place]
        above = self._votes[place] >= 0
        candidates = [
            Conjunction.rounded([first._replace(above=side), second._replace(above=direction)], either)
            for side in (False, True)
            for second in self._shortlist(SHORTLIST_FOR_CLAUSE, np.flatnonzero(above == side))
            for direction in (False, True)
            for either in (scale, self._histograms.scales[second.feature])
        ]
        if not candidates:
            return None
        scores, explained, (weights, hessian) = self._score(candidates)
        # What is lost when the old formula leaves, once the new one is there.
        own = len(self._biases) + place
        left = self._weights[:, own] - weights * explained[:, own, None]
        loss = (left * left).sum(axis=1) / (self._inverse[own, own] + explained[:, own] ** 2 / hessian)
        return self._admit(candidates, scores, scores.gain - loss, Z_SECOND_CLAUSE)

    def _shortlist(self, count: int, rows: Indices | None = None) -> list[Clause]:
        """The best clause of each of the best features. No feature is used twice."""
        gains, thresholds = self._histograms.best_thresholds(self._residuals, self._hessians, self._l2, rows)
        gains *= self._space.preference
        gains[[clause.feature for one in self.chosen for clause in one.clauses]] = 0
        best = np.argsort(-gains, kind="stable")[:count]
        return [Clause(feature, True, thresholds[feature]) for feature in best[gains[best] > 0]]

    def _score(self, candidates: list[Conjunction]) -> tuple[Scores, Floats, tuple[Floats, Floats]]:
        """A score test of each candidate, on the part of its votes that the chosen ones do not explain."""
        votes = np.array([one.votes(self._space.table, self._columns) for one in candidates])
        explained = votes @ self._curved.T @ self._inverse
        votes -= explained @ self._inputs
        case_gradients = np.add.reduceat(votes[:, None, :] * self._residuals, self._cases, axis=2)
        group_gradients = case_gradients @ self._groups
        group_hessians = np.add.reduceat(votes * votes * self._hessians, self._cases, axis=1) @ self._groups
        gradient = group_gradients.sum(axis=2) + explained @ (self._penalty * self._weights).T
        hessian = group_hessians.sum(axis=1) + self._l2 + explained**2 @ self._penalty
        squared = (gradient**2).sum(axis=1)

        # Each group is scored with the weight that the others would give the candidate.
        without = (gradient[..., None] - group_gradients) / (hessian[:, None] - group_hessians)[:, None]
        held_out_gain = (without * (2 * group_gradients - without * group_hessians[:, None])).sum(axis=(1, 2))

        case_variance = (case_gradients**2).sum(axis=(1, 2)) + 1e-12
        expected = gradient[..., None] * (group_hessians / hessian[:, None])[:, None]
        groups = self._groups.shape[1]
        group_variance = ((group_gradients - expected) ** 2).sum(axis=(1, 2)) * groups / max(groups - 1, 1)
        # A variance from a few groups is too noisy to stand alone.
        variance = case_variance + GROUP_SHARE * np.maximum(group_variance - case_variance, 0)
        scores = Scores(
            squared / hessian,
            squared / case_variance,
            squared / variance,
            (held_out_gain > 0) | (groups == 1),
        )
        return scores, explained, (gradient / hessian[:, None], hessian)

    def _admit(
        self, candidates: list[Conjunction], scores: Scores, gain: Floats, z: float
    ) -> Conjunction | None:
        """The best candidate that passes every test, if any does."""
        origins, newest = self._space.origins, [one.clauses[-1].feature for one in candidates]
        used = frozenset().union(*(origins[clause.feature] for one in self.chosen for clause in one.clauses))
        is_known = np.array([origins[feature] <= used for feature in newest])
        preference, limit = self._space.preference[newest], np.inf if self.chosen else self._z_limit
        passes = (
            scores.holds_out
            & (gain > 2 * LEAST_GAIN * len(self._cases))
            & (scores.by_group * preference > min(z, limit) ** 2)
            & (is_known | (scores.by_case * preference > min(Z_NEW_CHANNEL, limit) ** 2))
        )
        return candidates[int(np.argmax(passes * gain * preference))] if passes.any() else None
