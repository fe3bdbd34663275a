"""What settled a formula, in STL and in a driver's words."""

from typing import NamedTuple

from tincl_ros.model.model import Model, Rule
from tincl_ros.model.phrases import PHRASES
from tincl_ros.model.quantities import digits_text, quantity_of, seconds, unit_of
from tincl_ros.stl.formula import Formula, Or, Predicate, Temporal, negated, seeks_minimum, subformulas
from tincl_ros.stl.text import to_text
from tincl_ros.stl.witness import Witness


class Reason(NamedTuple):
    stl: str
    sentence: str


class Reasons:
    """Words a model's reasons. A clause's text is made once, since hundreds of cars ask at every step."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._wordings: dict[tuple[Formula, str, bool], Wording] = {}
        self._base_rates = {
            i: base_rate_text(model, rule) for i, rule in enumerate(model.rules) if rule.is_base_rate
        }

    def of(self, rule: int, found: Witness, now: int) -> Reason:
        if rule in self._base_rates:
            return Reason(self._base_rates[rule], self._base_rates[rule])
        wording = self.wording(found)
        return Reason(f"{wording.stl}: {wording.sample(found, now)}", wording.sentence(found, now))

    def wording(self, found: Witness) -> "Wording":
        key = found.clause, found.signal, found.margin >= 0
        if (wording := self._wordings.get(key)) is None:
            happened = found.clause if found.margin >= 0 else negated(found.clause)
            wording = self._wordings[key] = Wording(self.model, happened, found.signal)
        return wording


class Wording:
    """One clause as it happened: a clause that failed is turned round."""

    def __init__(self, model: Model, happened: Formula, signal: str) -> None:
        self.happened, self.stl = happened, to_text(happened)
        self._model = model
        self._quantity = quantity_of(model, model.signal_named[signal])
        self._unit = f" {unit_of(model.signal_named[signal])}".rstrip()
        parts = list(subformulas(happened))
        self._above = next(one.above for one in parts if isinstance(one, Predicate) and one.signal == signal)
        windows = [one for one in parts if isinstance(one, Temporal) and one.start < one.end]
        self._throughout = windows[0] if windows and seeks_minimum(windows[0]) else None
        self._lasting = next(
            (one for one in windows[1:] if seeks_minimum(one) != bool(self._throughout)), None
        )

    def sample(self, found: Witness, now: int) -> str:
        """The sample that settled the clause, in the formula's own units."""
        model, margin = self._model, abs(found.margin)
        if model.is_rolling:
            moment = f"{seconds(model, now - found.step)} ago" if found.step < now else "now"
        else:
            moment = f"at {seconds(model, found.step)}"
        return f"{digits_text(found.value, margin, 4)}{self._unit} {moment}, margin {margin:.3g}{self._unit}"

    def sentence(self, found: Witness, now: int) -> str:
        name, unit, factor, manner = self._quantity
        value, is_bound = found.value * factor, bool(self._throughout or self._lasting)
        phrases = PHRASES.get(name)
        number = digits_text(abs(value) if phrases else value, abs(found.margin) * factor, 2)
        amount = f"{number} {unit}" if unit else number
        if phrases:
            is_large = self._above == (value >= 0)
            limit = ("at least " if is_large else "at most ") if is_bound else "" if is_large else "only "
            what = phrases[value < 0].format(limit + amount).replace("at at least", "at no less than")
            what = what.replace("at at most", "at no more than")
        elif is_bound:
            what = f"{name} stayed {'at or above' if self._above else 'at or below'} {amount}"
        else:
            what = f"{name} {'reached' if self._above else 'was down to'} {amount}"
        what = f"{what} {manner}" if manner else what
        if self._lasting:
            length = seconds(self._model, self._lasting.end - self._lasting.start)
            what += f" once in every {length}" if self._throughout else f" for {length}"
        when = self._when(found.step, now)
        return f"{what}, {when}" if what.endswith(" s") or not unit else f"{what} {when}"

    def _when(self, step: int, now: int) -> str:
        model, window = self._model, self._throughout
        if window is None or not now:
            return f"{seconds(model, now - step)} ago" if step < now else "just now"
        first, last = (min(window.end, now), 0) if window.is_past else (now - window.start, now - window.end)
        if last:
            return f"from {seconds(model, first)} to {seconds(model, last)} ago"
        return f"for the last {seconds(model, first)}"


def base_rate_text(model: Model, rule: Rule) -> str:
    """What the base rate's formula means; nothing for any other."""
    if not rule.is_base_rate:
        return ""
    commoner = model.positive if isinstance(rule.formula, Or) else model.negative
    return f"base rate: most training runs are {commoner}"
