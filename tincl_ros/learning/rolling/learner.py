"""From a labelled data set to a rolling model."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tincl_ros.data.dataset import Dataset
from tincl_ros.errors import InputError, listing
from tincl_ros.learning.folds import group_folds
from tincl_ros.learning.options import Options, Progress, no_progress
from tincl_ros.learning.rolling import confidence
from tincl_ros.learning.rolling.catalogue import Catalogue
from tincl_ros.learning.rolling.features import Feature, feature_table, list_features
from tincl_ros.learning.rolling.formulas import Conjunction, rules_and_signals, votes_of
from tincl_ros.learning.rolling.histograms import Histograms
from tincl_ros.learning.rolling.noise import Noise
from tincl_ros.learning.rolling.rows import TrainingRows, sample_rows
from tincl_ros.learning.rolling.search import Search, SearchSpace
from tincl_ros.learning.rolling.regression import Regression, stage_of, stage_steps
from tincl_ros.learning.rolling.workers import start_workers
from tincl_ros.learning.training_set import channel_ranges
from tincl_ros.model.model import MAX_LABELS, ROLLING, UNKNOWN, Commitment, Stage
from tincl_ros.model.predictor import Predictor
from tincl_ros.stl.robustness import Floats, Indices

MAX_FORMULAS = 12
LONGEST_DEFAULT_MEMORY = 30.0
# A monitor keeps this many samples of each signal for each car.
MAX_MEMORY_STEPS = 100_000
FOLDS = 3
# For formulas that no fold could find again.
UNCONFIRMED_SLOPE = 0.5
# Gains are multiplied by these. A spread is the hardest to read, and the first to move with sensor noise.
PREFERENCE = {"now": 0.97, "mean": 1.0, "min": 0.9, "max": 0.9, "spread": 0.65}
DEPTH_PREFERENCE = 0.96
LENGTH_PREFERENCE = 0.1
FOLD_STRIDE, FOLD_ROWS = 2, 2000


@dataclass(frozen=True)
class RollingLearner:
    options: Options

    def prepare(self, dataset: Dataset) -> Dataset:
        _check_labels(dataset)
        memory_steps(dataset, self.options.memory)
        return dataset

    def fit(self, dataset: Dataset, progress: Progress = no_progress) -> Predictor:
        _check_labels(dataset)
        options, labels, ranges = (
            self.options,
            dataset.label_names,
            channel_ranges(dataset),
        )
        memory, random = memory_steps(dataset, options.memory), np.random.default_rng(options.seed)
        catalogue = Catalogue(dataset.channels, ranges, dataset.period, memory, derived=options.uses_derived)
        features, rows = list_features(catalogue), sample_rows(dataset, memory, random)
        shares = np.bincount(rows.label, rows.weight) / rows.weight.sum()
        balanced, most = options.balances(shares.tolist()), options.max_formulas or MAX_FORMULAS
        held_out = _held_out_rows(rows, random)

        with start_workers(options.jobs, options.scheduler) as workers:
            space = _search_space(
                feature_table(
                    catalogue, dataset.traces, rows, workers, Noise.like(dataset.traces, options.seed)
                ),
                features,
                catalogue,
            )
            task = _Task(space, rows, stage_steps(memory), len(labels), most, balanced)
            fits = []
            for one in workers.map(task.learn, [np.empty(0, np.intp), *held_out]):
                fits.append(one)
                progress("Formulas", len(fits), 1 + len(held_out))

        model = Predictor(
            method=ROLLING,
            channels=dataset.channels,
            period=float(dataset.period),
            horizon=memory,
            negative=labels[0],
            positive=labels[1],
            further_labels=labels[2:],
            signals=(),
            rules=(),
            stages=(),
            ranges=ranges,
            label_shares=tuple(float(f"{share:.4g}") for share in shares),
            balanced=balanced,
        )
        slope = task.slope(fits[1:], held_out)
        conjunctions, weights = _oriented(fits[0], labels.index(model.alarming_label))
        rules, signals = rules_and_signals(conjunctions, features, catalogue)
        stages = _stages(task.steps, weights, slope) if rules else ()
        model = replace(model, signals=signals, rules=rules, stages=stages)
        return replace(
            model, commitment=confidence.commitment_at(confidence.choose_threshold(model, dataset))
        )


def memory_steps(dataset: Dataset, seconds: float | None) -> int:
    if seconds is None:
        median = np.median([trace.shape[1] for trace in dataset.traces])
        return max(1, int(min(median, LONGEST_DEFAULT_MEMORY / dataset.period + 1e-6, MAX_MEMORY_STEPS)))
    steps = seconds / dataset.period + 1e-6
    if not 1 <= steps < MAX_MEMORY_STEPS + 1:
        raise InputError(
            f"{dataset.source}: with a period of {dataset.period:g} s, memory must be from "
            f"{dataset.period:g} to {MAX_MEMORY_STEPS * dataset.period:g} s, not {seconds:g}"
        )
    return int(steps)


class _Fit(NamedTuple):
    """`weights` are as `Regression.stage_weights` gives them."""

    conjunctions: list[Conjunction]
    weights: Floats


@dataclass(frozen=True, eq=False)
class _Task:
    """What the search for the model shares with those on the folds, whose scores calibrate it."""

    space: SearchSpace
    rows: TrainingRows
    steps: Indices
    labels: int
    most_formulas: int
    balanced: bool

    def learn(self, held_out: Indices) -> _Fit:
        columns = np.delete(np.arange(len(self.rows)), held_out)
        if len(held_out) and len(columns) > FOLD_ROWS:
            columns = columns[::FOLD_STRIDE]
        regression = Regression(
            self.rows.subset(columns).weighted(balanced=self.balanced), self.steps, self.labels
        )
        search = Search(self.space, columns, regression)
        search.add_formulas(self.most_formulas)
        if not len(held_out):
            search.revise()
            search.add_second_clauses()
        return _Fit(search.chosen, regression.stage_weights())

    def slope(self, fits: list[_Fit], held_out: list[Indices]) -> float:
        tested = [(fit, part) for fit, part in zip(fits, held_out, strict=True) if fit.conjunctions]
        if not tested:
            return UNCONFIRMED_SLOPE if held_out else 1.0
        scores = np.hstack([self._scores(fit, part) for fit, part in tested])
        rows = self.rows.subset(np.concatenate([part for _, part in tested]))
        return confidence.calibrating_slope(scores, rows.weighted(balanced=self.balanced))

    def _scores(self, fit: _Fit, columns: Indices) -> Floats:
        """Labels x rows."""
        inputs = np.vstack([np.ones(len(columns)), votes_of(fit.conjunctions, self.space.table, columns)])
        scores = np.einsum("rsi,ir->sr", fit.weights[stage_of(self.rows, self.steps)[columns]], inputs)
        return np.vstack([np.zeros_like(scores), scores]) if self.labels == 2 else scores


def _check_labels(dataset: Dataset) -> None:
    if dataset.labels is None:
        raise InputError(f"{dataset.source}: has no labels, and training needs at least two")
    later = (label for changes in dataset.label_changes or () for _, label in changes)
    if not all(isinstance(label, str) and label and label != UNKNOWN for label in {*dataset.labels, *later}):
        raise InputError(f"{dataset.source}: a label must be text, and not empty or {UNKNOWN!r}")
    if not 2 <= len(labels := dataset.label_names) <= MAX_LABELS:
        count = "only one class" if len(labels) == 1 else f"{len(labels)} classes"
        raise InputError(
            f"{dataset.source}: has {count} ({listing(labels)}); training needs 2 to {MAX_LABELS}"
        )


def _search_space(table: Floats, features: list[Feature], catalogue: Catalogue) -> SearchSpace:
    preference = [
        PREFERENCE[one.statistic]
        * (1 - LENGTH_PREFERENCE * (1 - one.window / catalogue.memory))
        * DEPTH_PREFERENCE ** catalogue.depth[one.signal]
        * (catalogue.derived or one.statistic not in ("mean", "spread"))
        for one in features
    ]
    origins = [catalogue.origins[one.signal] for one in features]
    present = {one.signal: row for row, one in enumerate(features) if one.statistic == "now"}
    histograms = Histograms.of(table, np.array([present[one.signal] for one in features], np.intp))
    return SearchSpace(features, table, histograms, np.array(preference), origins)


def _held_out_rows(rows: TrainingRows, random: np.random.Generator) -> list[Indices]:
    """Folds of whole groups. One is left out if the rest could not learn half of its labels' rows."""
    cases = rows.case_starts
    rarity = np.argsort(np.argsort(np.bincount(rows.label, rows.weight)))
    strata = np.minimum.reduceat(rarity[rows.label], cases)
    fold = np.repeat(group_folds(strata, rows.group[cases], FOLDS, random), np.diff(cases, append=len(rows)))
    return [
        np.flatnonzero(held)
        for held in fold == np.c_[:FOLDS]
        if held.any() and np.isin(rows.label[held], rows.label[~held]).mean() > 0.9
    ]


def _oriented(fit: _Fit, alarming: int) -> _Fit:
    """Turn each single clause to speak for the alarming label, or for the one that it tells most about."""
    conjunctions, weights = list(fit.conjunctions), fit.weights.copy()
    for place, one in enumerate(conjunctions):
        last = weights[-1, :, 1 + place]
        favoured = last[0] * (1 if alarming else -1) if len(last) == 1 else last[np.abs(last).argmax()]
        if len(one.clauses) == 1 and favoured < 0:
            conjunctions[place] = one._replace(clauses=(one.clauses[0]._replace(above=False),))
            weights[:, :, 1 + place] *= -1
    return _Fit(conjunctions, weights)


def _stages(steps: Indices, weights: Floats, slope: float) -> tuple[Stage, ...]:
    # Rounded, so that the last bits of a linear algebra library do not reach the file.
    weights = weights.round(3) + 0.0
    if weights.shape[1] == 1:
        return tuple(
            Stage(int(step), own[1:], slope, float(own[0]))
            for step, (own,) in zip(steps, weights, strict=True)
        )
    return tuple(
        Stage(int(step), own[:, 1:], slope, own[:, 0]) for step, own in zip(steps, weights, strict=True)
    )
