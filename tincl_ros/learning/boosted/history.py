"""The record of boosting: the rules, and at each decision time their weights and the held-out scores."""

import numpy as np

from tincl_ros.learning.boosted.chains import CHAINS, Chains
from tincl_ros.learning.boosted.histograms import Singles
from tincl_ros.learning.ensemble import Candidates, Ensemble
from tincl_ros.model.predictor import Rule
from tincl_ros.stl.robustness import Floats

# A stage is trusted if it saves this many nats over ignorance, or this many a trace if that is less.
EVIDENCE = 5.0
EVIDENCE_A_TRACE = 0.02
# Fewer traces cannot tell a weak signal from none, and a guess then beats silence.
TRACES_TO_TELL_NOISE = 100
# A weight below this share of its stage's greatest is dropped.
FAINT = 0.01


class History:
    """Follows the chains' scores with weights, so that the weighted rules give the chains' mean."""

    def __init__(self, chains: Chains, any_signal: str) -> None:
        self._chains, self._traces = chains, len(chains.signs)
        self._columns: dict[Rule, int] = {}
        self._votes: list[Singles] = []
        self._chain_of: list[int] = []
        self._weights: Floats = np.zeros(0)
        self._stages: dict[int, tuple[Floats, Floats]] = {}
        self._tells_noise = chains.effective_traces >= TRACES_TO_TELL_NOISE
        self._trusted: list[int] = []
        if chains.offset:
            votes = np.full(self._traces, np.sign(chains.offset), dtype=np.float32)
            self._column(Rule.base_rate(any_signal, positive=chains.offset > 0), votes, chain=-1)
            self.close_stage(0, last=False)

    def add_round(self, grown: list[tuple[Rule, Singles] | None]) -> None:
        nothing = np.zeros(self._traces)
        keep, step = self._chains.add(
            np.array([nothing if one is None else one[1] for one in grown], dtype=float)
        )
        self._weights *= keep
        for chain, one in enumerate(grown):
            if one is not None and step > 0:
                column = self._column(*one, chain)
                self._weights[column] += step / CHAINS

    def close_stage(self, step: int, *, last: bool) -> None:
        chains = self._chains
        weights = self._weights * (self._weights >= FAINT * self._weights.max(initial=0))
        if chains.offset:
            weights[0] = abs(chains.offset)
        self._stages[step] = weights, chains.scores_to_calibrate()
        needed = min(EVIDENCE, EVIDENCE_A_TRACE * chains.effective_traces) if self._tells_noise else 0
        self._trusted.append(step)
        if chains.evidence > needed:
            return
        # A real signal stays in the prefix, so whatever earlier stages seemed to find was chance too.
        for earlier in self._trusted[:-1] if last else self._trusted:
            self._distrust(earlier)
        self._trusted.clear()
        if self._tells_noise and chains.evidence <= 0:
            # Noise would only dilute what comes later.
            chains.forget()
            self._weights[:] = 0

    def _distrust(self, step: int) -> None:
        """Leave the stage only the base rate; or, where a guess is the best there is, no confidence."""
        weights, held_out = self._stages[step]
        held_out[:] = self._chains.offset
        if self._tells_noise or self._chains.offset:
            weights[1 if self._chains.offset else 0 :] = 0

    def result(self) -> tuple[Candidates, Ensemble]:
        rules = list(self._columns)
        weights = np.zeros((len(self._stages), len(rules)))
        for row, (stage_weights, _) in zip(weights, self._stages.values(), strict=True):
            row[: len(stage_weights)] = stage_weights
        held_out = np.array([scores for _, scores in self._stages.values()]).T
        votes = np.array(self._votes).reshape(len(rules), self._traces)
        unseen = np.array(self._chain_of)[:, None] == self._chains.folds
        return Candidates(rules, votes, unseen), Ensemble(
            rules, list(self._stages), weights.round(5), held_out
        )

    def _column(self, rule: Rule, votes: Singles, chain: int) -> int:
        column = self._columns.setdefault(rule, len(self._columns))
        if column == len(self._votes):
            self._votes.append(votes)
            self._chain_of.append(chain)
            self._weights = np.append(self._weights, 0.0)
        return column
