"""Boosting across decision times. Each round adds a rule to every chain; the predictor is their mean."""

import math

import numpy as np

from tincl_ros.learning.boosted.chains import CHAINS, Chains
from tincl_ros.learning.boosted.search import open_search
from tincl_ros.learning.boosted.trees import Grower
from tincl_ros.learning.boosted.windows import windows_for
from tincl_ros.learning.ensemble import Candidates, Ensemble
from tincl_ros.learning.options import Options, Progress
from tincl_ros.learning.training_set import TrainingSet
from tincl_ros.model.predictor import Rule
from tincl_ros.model.signals import Signal
from tincl_ros.stl.robustness import Floats

# Rounds shared out evenly among the decision times, and more for the first few, which start from nothing.
# They serve to average out the luck of a small sample, so past FEW_TRACES they shrink in proportion.
ROUNDS = 288
OPENING_ROUNDS = 48
FEW_TRACES = 200
# A time gets up to this many more while each round saves a nat and this share of the held-out loss.
EXTRA_ROUNDS = 6
WORTH_ANOTHER = 0.01
# Held-out loss a trace, in nats, below which there is nothing left to learn.
NEARLY_SOLVED = 0.01
# A stage speaks once it saves this many nats over ignorance, or this many a trace if that is less.
EVIDENCE = 5.0
EVIDENCE_A_TRACE = 0.01
# Fewer traces cannot tell a weak signal from none, and a guess then beats silence.
TRACES_TO_TELL_NOISE = 100
# A weight below this share of its stage's greatest is dropped.
FAINT = 0.01


def boost(
    training: TrainingSet, signals: list[Signal], times: list[int], options: Options, progress: Progress
) -> tuple[Candidates, Ensemble]:
    random = np.random.default_rng(options.seed)
    windows = windows_for(times, len(signals), random)
    centres = _centres(training, signals)
    chains = Chains(training.signs, training.folds(CHAINS, random), _base_rate(training.signs))
    history = _History(chains, signals[0], training)
    with open_search(training, signals, centres, windows.rows, options) as search:
        grower = Grower(search, signals, centres, windows, options.depth, random)
        rest_until = 0
        for index, time in enumerate(times):
            # One nat is added so that a few traces, all right, do not pass for proof.
            planned, done, saved = _planned_rounds(index, len(times), len(training)), 0, math.inf
            while index >= rest_until and done < planned + EXTRA_ROUNDS:
                before = chains.loss
                history.add(grower.grow(chains.draw(random), index))
                done, saved = done + 1, before - chains.loss
                if saved < 1 + WORTH_ANOTHER * before:
                    if chains.loss + 1 < NEARLY_SOLVED * len(training):
                        rest_until = min(index + 1 + index // 2, max(index + 1, len(times) - 1))
                    elif done >= planned:
                        break
            history.close_stage(time, must_speak=time == times[-1])
            progress("Boosting", index + 1, len(times))
    return history.result()


def _planned_rounds(index: int, times: int, traces: int) -> int:
    need = min(1, FEW_TRACES / traces)
    share = int(need * ROUNDS * (index + 1) / times) - int(need * ROUNDS * index / times)
    return max(1, share, int(need * OPENING_ROUNDS / (index + 1)))


def _centres(training: TrainingSet, signals: list[Signal]) -> list[float]:
    """A typical value of each signal. Taking it off keeps single precision fine on map coordinates."""
    some = np.concatenate(training.data.traces[:: 1 + len(training) // 16], axis=1)
    middles = np.partition(some, some.shape[1] // 2, axis=1)[:, some.shape[1] // 2].tolist()
    typical = dict(zip(training.data.channels, middles, strict=True))
    return [typical[signal.channel] if signal.kind in ("raw", "average") else 0.0 for signal in signals]


def _base_rate(signs: Floats) -> float:
    """The log-odds of the positive label, or 0 if a fair coin could well have dealt the labels."""
    positives, negatives = int((signs > 0).sum()), int((signs < 0).sum())
    uneven = abs(positives - negatives) > 2 * math.sqrt(len(signs))
    return math.log((positives + 1) / (negatives + 1)) if uneven else 0.0


class _History:
    """Keeps the rules, and each stage's weights and held-out scores, as the chains grow."""

    def __init__(self, chains: Chains, first: Signal, training: TrainingSet) -> None:
        self._chains = chains
        self._columns: dict[Rule, int] = {}
        self._votes: list[np.ndarray] = []
        self._unseen: list[np.ndarray] = []
        self._weights = np.zeros(0)
        self._stages: dict[int, tuple[Floats, Floats]] = {}
        self._changed = False
        if chains.offset:
            rule = Rule.base_rate(first.name, positive=chains.offset > 0)
            self._column(rule, np.full(len(training), np.sign(chains.offset)), chain=-1)
            self._changed = True
            self.close_stage(0, must_speak=True)

    def add(self, grown: list[tuple[Rule, np.ndarray] | None]) -> None:
        nothing = np.zeros(len(self._chains.signs))
        keep, step = self._chains.add(
            np.array([nothing if one is None else one[1] for one in grown], dtype=float)
        )
        self._weights *= keep
        for chain, one in enumerate(grown):
            if one is not None and step > 0:
                column = self._column(*one, chain)
                self._weights[column] += step / CHAINS
        self._changed = True

    def close_stage(self, step: int, *, must_speak: bool) -> None:
        if not self._changed:
            return
        chains = self._chains
        needed = min(EVIDENCE, EVIDENCE_A_TRACE * len(chains.signs))
        speaks = must_speak or chains.evidence >= needed or len(chains.signs) < TRACES_TO_TELL_NOISE
        if not speaks and chains.evidence <= 0:
            chains.forget()
            self._weights[:] = 0
        weights = self._weights * (speaks & (self._weights >= FAINT * self._weights.max(initial=0)))
        if chains.offset:
            weights[0] = abs(chains.offset)
        self._stages[step] = (
            weights,
            (chains.scores_to_calibrate() if speaks else np.full(len(chains.signs), chains.offset)),
        )
        self._changed = False

    def result(self) -> tuple[Candidates, Ensemble]:
        rules, shape = list(self._columns), (len(self._columns), len(self._chains.signs))
        weights = np.zeros((len(self._stages), len(rules)))
        for row, (stage_weights, _) in zip(weights, self._stages.values(), strict=True):
            row[: len(stage_weights)] = stage_weights
        held_out = np.array([scores for _, scores in self._stages.values()]).T
        candidates = Candidates(
            rules, np.array(self._votes).reshape(shape), np.array(self._unseen).reshape(shape)
        )
        return candidates, Ensemble(rules, list(self._stages), weights.round(5), held_out)

    def _column(self, rule: Rule, votes: np.ndarray, chain: int) -> int:
        column = self._columns.setdefault(rule, len(self._columns))
        if column == len(self._votes):
            self._votes.append(votes.astype(np.float32, copy=False))
            self._unseen.append(self._chains.folds == chain)
            self._weights = np.append(self._weights, 0.0)
        return column
