"""The search on all rows, and again on folds of whole groups, whose held-out scores calibrate it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tincl_ros.learning.folds import group_folds
from tincl_ros.learning.options import Progress
from tincl_ros.learning.rolling.confidence import calibrating_slope
from tincl_ros.learning.rolling.formulas import Conjunction, votes_of
from tincl_ros.learning.rolling.regression import Regression, stage_of
from tincl_ros.learning.rolling.rows import TrainingRows
from tincl_ros.learning.rolling.search import Search
from tincl_ros.learning.rolling.space import SearchSpace
from tincl_ros.learning.rolling.workers import Workers
from tincl_ros.stl.robustness import Floats, Indices

FOLDS = 3
# A fold only has to measure confidence. With more rows than this, it takes every second one.
FOLD_ROWS = 2000
# For formulas of which no fold could find any.
UNCONFIRMED_SLOPE = 0.5


class Solution(NamedTuple):
    """`weights` is stages x scores x (the bias, then a weight a formula)."""

    conjunctions: list[Conjunction]
    weights: Floats


@dataclass(frozen=True, eq=False)
class CrossFit:
    """`steps` are those at which the stages begin."""

    space: SearchSpace
    rows: TrainingRows
    steps: Indices
    labels: int
    most_formulas: int
    balanced: bool

    def run(
        self, workers: Workers, random: np.random.Generator, progress: Progress
    ) -> tuple[Solution, float]:
        """The solution on all rows, and the slope that turns its scores into log-odds."""
        folds, solutions = self._folds(random), []
        for solution in workers.map(self._solve, [np.empty(0, np.intp), *folds]):
            solutions.append(solution)
            progress("Formulas", len(solutions), 1 + len(folds))
        tested = [(one, fold) for one, fold in zip(solutions[1:], folds, strict=True) if one.conjunctions]
        if not tested:
            return solutions[0], UNCONFIRMED_SLOPE if folds else 1.0
        scores = np.hstack([self._scores(one, fold) for one, fold in tested])
        rows = self.rows.subset(np.concatenate([fold for _, fold in tested]))
        return solutions[0], calibrating_slope(scores, rows.weighted(balanced=self.balanced))

    def _folds(self, random: np.random.Generator) -> list[Indices]:
        """Each fold's held-out rows. A fold is left out if the rest have no example of much of it."""
        rows, cases = self.rows, self.rows.case_starts
        rarity = np.argsort(np.argsort(np.bincount(rows.label, rows.weight), kind="stable"))
        strata = np.minimum.reduceat(rarity[rows.label], cases)
        fold = np.repeat(
            group_folds(strata, rows.group[cases], FOLDS, random), np.diff(cases, append=len(rows))
        )
        return [
            np.flatnonzero(held)
            for held in fold == np.c_[:FOLDS]
            if held.any() and np.isin(rows.label[held], rows.label[~held]).mean() > 0.9
        ]

    def _solve(self, held_out: Indices) -> Solution:
        columns, is_final = np.delete(np.arange(len(self.rows)), held_out), not len(held_out)
        if not is_final and len(columns) > FOLD_ROWS:
            columns = columns[::2]
        rows = self.rows.subset(columns).weighted(balanced=self.balanced)
        regression = Regression(rows, self.steps, self.labels)
        search = Search(self.space, columns, regression)
        search.add_formulas(self.most_formulas, adjusted=self.most_formulas if is_final else 2)
        if is_final:
            search.revise()
            search.add_second_clauses()
        return Solution(search.chosen, regression.stage_weights())

    def _scores(self, solution: Solution, columns: Indices) -> Floats:
        """Labels x rows."""
        inputs = np.vstack(
            [np.ones(len(columns)), votes_of(solution.conjunctions, self.space.table, columns)]
        )
        scores = np.einsum("rsi,ir->sr", solution.weights[stage_of(self.rows, self.steps)[columns]], inputs)
        return np.vstack([np.zeros_like(scores), scores]) if self.labels == 2 else scores
