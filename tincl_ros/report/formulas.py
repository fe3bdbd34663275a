"""The formulas of the first fold's predictor, and the leading ones drawn on its held-out runs."""

from dataclasses import dataclass

import numpy as np
from markupsafe import Markup

from tincl_ros.evaluation.result import Evaluation
from tincl_ros.model.explain import importance
from tincl_ros.model.predictor import vote
from tincl_ros.model.sentences import seconds, sentence
from tincl_ros.report.plots import Colours, traces_with_windows
from tincl_ros.report.samples import evenly_picked, held
from tincl_ros.report.windows import Window, windows
from tincl_ros.stl.formula import signals_of
from tincl_ros.stl.robustness import robustness
from tincl_ros.stl.text import to_text

LEADING = 4
MOST_PANELS = 3
RANKED_ON_A_CLASS = 100
DRAWN_A_CLASS = 25


@dataclass(frozen=True)
class Entry:
    """`index` is the formula's place in the model, and `start` when it first has weight."""

    name: str
    index: int
    stl: str
    sentence: str
    importance: float
    start: str


class Formulas:
    """`entries` are ordered by how much each adds to the right side of held-out runs' scores."""

    def __init__(self, evaluation: Evaluation) -> None:
        fold = evaluation.folds[0]
        self._predictor = predictor = fold.predictor
        by_class = [fold.held_out[evaluation.truth[fold.held_out] == sign].tolist() for sign in (1, -1)]
        # The classes alternate, so that neither is painted over the other.
        places = [pair for own in by_class for pair in enumerate(evenly_picked(own, RANKED_ON_A_CLASS))]
        sample = [index for _, index in sorted(places)]
        traces = [evaluation.dataset.traces[index] for index in sample]
        channels = np.stack([held(trace, predictor.horizon + 1) for trace in traces], axis=-1)
        self._signals = predictor.signal_values(channels)
        self._lengths = [trace.shape[1] for trace in traces]
        self._truth = evaluation.truth[sample]
        self.entries = self._ranked()

    def leading(self, colours: Colours) -> list[tuple[Entry | None, Markup]]:
        """The first formulas and their plots. With no formula, one plot of the first channels."""
        rules = self._predictor.rules
        # Boosting finds many near copies, and a plot of each would say nothing new.
        firsts: dict[frozenset[str], Entry] = {}
        drawable = [entry for entry in self.entries if not rules[entry.index].is_base_rate]
        for entry in drawable:
            firsts.setdefault(frozenset(signals_of(rules[entry.index].formula)), entry)
        chosen = [*dict.fromkeys([*firsts.values(), *drawable])][:LEADING]
        return [
            (entry, self._plot(list(windows(rules[entry.index].formula)), colours))
            for entry in sorted(chosen, key=self.entries.index)
        ] or [(None, self._plot([], colours))]

    def _ranked(self) -> list[Entry]:
        predictor = self._predictor
        weights, shares = predictor.weights, importance(predictor)
        votes = [vote(robustness(rule.formula, self._signals), rule.scale) for rule in predictor.rules]
        # Weight alone would put first the formulas that speak while nothing can be known yet.
        merits = weights.sum(axis=0) * [np.mean(own * self._truth) for own in votes]
        entries = []
        for rank, index in enumerate(np.argsort(-merits, kind="stable").tolist(), 1):
            formula = predictor.rules[index].formula
            start = seconds(predictor, int((weights[:, index] > 0).argmax()))
            words = sentence(predictor, formula)
            entries.append(Entry(f"F{rank}", index, to_text(formula), words, shares[index], start))
        return entries

    def _plot(self, boxes: list[Window], colours: Colours) -> Markup:
        names = list(dict.fromkeys(box.signal for box in boxes) or self._signals)[:MOST_PANELS]
        drawn = range(min(2 * DRAWN_A_CLASS, len(self._truth)))
        lines = {name: [self._signals[name][: self._lengths[i], i] for i in drawn] for name in names}
        return traces_with_windows(
            self._predictor, lines, [colours[int(self._truth[i])] for i in drawn], boxes
        )
