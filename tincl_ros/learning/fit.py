"""Training, from a data set to a predictor."""

from dataclasses import replace
from typing import Any

import numpy as np

from tincl_ros.data.checks import warn_if_flattering
from tincl_ros.data.dataset import Dataset
from tincl_ros.errors import log, require
from tincl_ros.learning.boosted.boosting import boost
from tincl_ros.learning.calibration import confidence_slope
from tincl_ros.learning.commitment import check_enough_traces, choose_commitment
from tincl_ros.learning.ensemble import Ensemble, uniformly_weighted
from tincl_ros.learning.options import Options, Progress, no_progress
from tincl_ros.learning.selection import keep_best
from tincl_ros.learning.times import decision_times
from tincl_ros.learning.training_set import TrainingSet, training_set
from tincl_ros.model.batch import outcomes
from tincl_ros.model.predictor import Predictor, Stage
from tincl_ros.model.signals import signals_for
from tincl_ros.stl.formula import signals_of
from tincl_ros.stl.robustness import Floats

CROSS_FOLDS = 3


def fit(dataset: Dataset, *, progress: Progress = no_progress, **options: Any) -> Predictor:
    """Learn a predictor. The keywords are `tincl train`'s options, as `Options` lists them."""
    chosen = Options(**options)
    training = training_set(dataset, chosen.horizon)
    predictor = fit_prepared(training, chosen, progress)
    warn_if_flattering(training.data)
    return predictor


def fit_prepared(training: TrainingSet, options: Options, progress: Progress) -> Predictor:
    if options.risk is not None:
        check_enough_traces(len(training), options.risk, training.data.source)
    predictor, held_out = _learn(training, options, progress)
    if not predictor.rules:
        log.warning("no formula tells the classes apart, so this model always says 'unknown'")

    steps = [stage.step for stage in predictor.stages]
    if options.risk is not None or (held_out is None and options.method == "boosted"):
        steps, held_out = list(range(training.horizon + 1)), _cross_fitted_scores(training, options, progress)
    elif held_out is None:
        # The paper's few formulas are calibrated on their own traces: refitting would triple its time.
        held_out = outcomes(predictor, training.data.traces).scores[:, steps]
    return _calibrated(predictor, held_out, steps, training.signs, options.risk)


def _learn(training: TrainingSet, options: Options, progress: Progress) -> tuple[Predictor, Floats | None]:
    """The three stages: decision times, formulas, weights. Also held-out scores, where they come free."""
    if options.method == "paper":
        require("train", "pyswarms", "torch")
    ranges = training.ranges()
    signals = signals_for(training.data.channels, derived=options.uses_derived)
    times = decision_times(training, options)

    ensemble: Ensemble | None = None
    if options.method == "boosted":
        candidates, ensemble = boost(training, signals, times, options, progress)
    else:
        from tincl_ros.learning.paper.trees import grow_trees

        candidates = grow_trees(training, signals, times, options, progress)

    if options.max_formulas is not None:
        ensemble = keep_best(candidates, training.signs, training.horizon, options.max_formulas, progress)
    if options.weights == "uniform":
        ensemble = uniformly_weighted((ensemble or candidates).rules)
    elif ensemble is None:
        from tincl_ros.learning.paper.network import network_weighted

        ensemble = network_weighted(candidates, training.signs, progress)

    ensemble = ensemble.without_idle_rules()
    spoken_of = set().union(*(signals_of(rule.formula) for rule in ensemble.rules))
    predictor = Predictor(
        method=options.method,
        channels=training.data.channels,
        period=float(training.data.period),
        horizon=training.horizon,
        positive=training.positive,
        negative=training.negative,
        signals=tuple(signal for signal in signals if signal.kind == "raw" or signal.name in spoken_of),
        rules=tuple(ensemble.rules),
        stages=tuple(map(Stage, ensemble.steps, ensemble.weights)),
        ranges=ranges,
        decision_times=tuple(times if options.method == "paper" else ensemble.steps),
    )
    return predictor, ensemble.held_out


def _cross_fitted_scores(training: TrainingSet, options: Options, progress: Progress) -> Floats:
    """Traces x steps, each trace scored by a model that was learned the same way without it."""
    folds = training.folds(CROSS_FOLDS, np.random.default_rng([options.seed, 1]))
    scores = np.zeros((len(training), training.horizon + 1))
    for fold in range(CROSS_FOLDS):
        held, rest = np.flatnonzero(folds == fold), training.subset(np.flatnonzero(folds != fold))
        if len(held) and np.ptp(rest.signs):
            predictor, _ = _learn(rest, options, no_progress)
            scores[held] = outcomes(predictor, [training.data.traces[i] for i in held]).scores
        progress("Held-out scores", fold + 1, CROSS_FOLDS)
    return scores


def _calibrated(
    predictor: Predictor, scores: Floats, steps: list[int], signs: Floats, risk: float | None
) -> Predictor:
    """Set each stage's confidence, and the commitment, from `scores`: traces x `steps`."""
    stage_numbers = predictor.stages_begun(steps)
    stages, log_odds = [], np.zeros_like(scores)
    for number, stage in enumerate(predictor.stages, 1):
        columns = np.flatnonzero(stage_numbers == number)
        slope = confidence_slope(scores[:, columns[len(columns) // 2]], signs) if stage.speaks else 0.0
        log_odds[:, columns] = slope * scores[:, columns]
        stages.append(replace(stage, slope=slope))
    commitment = choose_commitment(log_odds, steps, signs, predictor.horizon, risk)
    return replace(predictor, stages=tuple(stages), commitment=commitment)
