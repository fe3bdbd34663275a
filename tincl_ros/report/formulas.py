"""The formulas of the first fold's predictor, and the leading ones drawn on its held-out runs."""

from dataclasses import dataclass

import numpy as np
from markupsafe import Markup

from tincl_ros.evaluation.result import Evaluation, held
from tincl_ros.evaluation.windows import ClauseWindow, windows
from tincl_ros.model.explain import describe
from tincl_ros.model.predictor import vote
from tincl_ros.model.quantities import seconds
from tincl_ros.model.signals import rolling_signals
from tincl_ros.report.plots import Colours, clause_histograms, traces_with_windows, weight_sizes
from tincl_ros.report.samples import evenly_picked, traces_with
from tincl_ros.stl.formula import Formula, Junction, signals_of
from tincl_ros.stl.past import Batch, past_robustness
from tincl_ros.stl.robustness import Floats, robustness

LEADING = 4
MOST_PANELS = 3
SAMPLED_A_LABEL = 100
MOST_SAMPLED_STEPS = 3000
MOST_DRAWN = 50


@dataclass(frozen=True)
class Entry:
    """`index` is the formula's place in the model, and `start` when it first has weight."""

    name: str
    index: int
    stl: str
    sentence: str
    favours: str
    importance: float
    start: str


@dataclass(frozen=True)
class Illustration:
    """`holds` has for each label the share of its steps at which a rolling model's formula holds."""

    entry: Entry | None
    plot: Markup | None
    holds: dict[str, float]


class _Formulas:
    def __init__(self, evaluation: Evaluation, colours: Colours) -> None:
        self._predictor, self._colours = evaluation.predictor, colours
        held_out = evaluation.folds[0].held_out.tolist()
        by_label = [traces_with(evaluation.outcomes, label, held_out) for label in range(len(colours))]
        # The labels alternate, so that none is painted over another.
        places = [pair for own in by_label for pair in enumerate(evenly_picked(own, SAMPLED_A_LABEL))]
        self._sample = list(dict.fromkeys(index for _, index in sorted(places)))

    def _ranked(self, merits: Floats | None = None) -> list[Entry]:
        """By `merits`, or else by weight."""
        predictor = self._predictor
        formulas, starts = (
            describe(predictor)["formulas"],
            (weight_sizes(predictor) > 0).argmax(axis=0).tolist(),
        )
        order = np.argsort(
            [-one["importance"] for one in formulas] if merits is None else -merits, kind="stable"
        )
        return [
            Entry(
                f"F{rank}",
                index,
                start=seconds(predictor, starts[index]),
                **{key: formulas[index][key] for key in ("stl", "sentence", "favours", "importance")},
            )
            for rank, index in enumerate(order.tolist(), 1)
        ]


class StepZeroFormulas(_Formulas):
    """`entries` are ordered by how much each adds to the right side of held-out runs' scores."""

    def __init__(self, evaluation: Evaluation, colours: Colours) -> None:
        super().__init__(evaluation, colours)
        predictor, outcomes = self._predictor, evaluation.outcomes
        traces = [evaluation.dataset.traces[index] for index in self._sample]
        channels = np.stack([held(trace, predictor.horizon + 1) for trace in traces], axis=-1)
        self._signals = predictor.signal_values(channels)
        self._lengths = [trace.shape[1] for trace in traces]
        self._truth = outcomes.truth[outcomes.starts[self._sample]]
        votes = [vote(robustness(rule.formula, self._signals), rule.scale) for rule in predictor.rules]
        # Weight alone would put first the formulas that speak while nothing can be known yet.
        self.entries = self._ranked(
            predictor.weights.sum(axis=0) * [np.mean(own * (2 * self._truth - 1)) for own in votes]
        )

    def leading(self) -> list[Illustration]:
        """The first formulas and their plots. With no formula, one plot of the first channels."""
        rules = self._predictor.rules
        # Boosting finds many near copies, and a plot of each would say nothing new.
        firsts: dict[frozenset[str], Entry] = {}
        drawable = [entry for entry in self.entries if not rules[entry.index].is_base_rate]
        for entry in drawable:
            firsts.setdefault(frozenset(signals_of(rules[entry.index].formula)), entry)
        chosen = [*dict.fromkeys([*firsts.values(), *drawable])][:LEADING]
        return [
            Illustration(entry, self._plot(list(windows(rules[entry.index].formula))), {})
            for entry in sorted(chosen, key=self.entries.index)
        ] or [Illustration(None, self._plot([]), {})]

    def _plot(self, boxes: list[ClauseWindow]) -> Markup:
        names = list(dict.fromkeys(box.signal for box in boxes) or self._signals)[:MOST_PANELS]
        drawn = range(min(MOST_DRAWN, len(self._truth)))
        lines = {name: [self._signals[name][: self._lengths[i], i] for i in drawn] for name in names}
        return traces_with_windows(
            self._predictor, lines, [self._colours[self._truth[i]] for i in drawn], boxes
        )


class RollingFormulas(_Formulas):
    """`entries` are ordered by weight."""

    def __init__(self, evaluation: Evaluation, colours: Colours) -> None:
        super().__init__(evaluation, colours)
        predictor, outcomes = self._predictor, evaluation.outcomes
        traces = [evaluation.dataset.traces[index][:, :MOST_SAMPLED_STEPS] for index in self._sample]
        self._truth = np.concatenate(
            [outcomes.truth[outcomes.rows(i)][:MOST_SAMPLED_STEPS] for i in self._sample]
        )
        self._past = Batch(np.concatenate([np.arange(trace.shape[1]) for trace in traces]))
        channels = dict(zip(predictor.channels, np.concatenate(traces, axis=1), strict=True))
        self._signals = rolling_signals(predictor.signals, channels, predictor.period, self._past)
        self.entries = self._ranked()

    def leading(self) -> list[Illustration]:
        return [self._illustration(entry) for entry in self.entries[:LEADING]]

    def _illustration(self, entry: Entry) -> Illustration:
        formula = self._predictor.rules[entry.index].formula
        holds = past_robustness(formula, self._signals, self._past) >= 0
        shares = {
            self._predictor.labels[label]: float(holds[self._truth == label].mean())
            for label in np.unique(self._truth).tolist()
        }
        clauses = self._compared(formula)[:MOST_PANELS]
        plot = clause_histograms(self._predictor, clauses, self._truth, self._colours) if clauses else None
        return Illustration(entry, plot, shares)

    def _compared(self, formula: Formula) -> list[tuple[ClauseWindow, Floats]]:
        """Each clause of one predicate, with the value that it compares, such as a window's minimum."""
        if isinstance(formula, Junction):
            return [clause for operand in formula.operands for clause in self._compared(operand)]
        box, *others = windows(formula)
        margins = past_robustness(formula, self._signals, self._past)
        return [] if others else [(box, box.threshold + (margins if box.above else -margins))]
