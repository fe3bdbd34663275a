"""The signals that formulas speak of: the channels, under names that STL can carry, and derived ones."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from operator import mul
from typing import Any

import numpy as np

from tincl_ros.model.pointwise import POINTWISE
from tincl_ros.stl.elementwise import maximum, minimum, sqrt, where
from tincl_ros.stl.names import is_signal_name, signal_name
from tincl_ros.stl.past import Operations, Series
from tincl_ros.stl.robustness import Floats

Kind = str

# The kinds of a model with a step 0.
PREFIXES = {"raw": "", "difference": "d_", "second difference": "dd_", "average": "avg_", "trend": "trend_"}
# The kinds of a rolling model, beside `raw` and the pointwise ones.
WINDOWED = ("mean", "spread", "rate")
# The share of the newest sample in the moving average. The model format fixes it.
SMOOTHING = 0.125
DEFINITIONS = {
    "raw": "the channel itself",
    "difference": "0 at step 0, then channel[k] - channel[k-1]",
    "second difference": "0 at steps 0 and 1, then channel[k] - 2 * channel[k-1] + channel[k-2]",
    "average": f"channel[0] at step 0, then previous + {SMOOTHING} * (channel[k] - previous)",
    "trend": f"0 at step 0, then previous + {SMOOTHING} * (channel[k] - channel[k-1] - previous)",
    "mean": "the mean of a over steps max(k - window, 0) to k",
    "spread": "the population standard deviation of a over steps max(k - window, 0) to k",
    "rate": "(a[k] - a[max(k - window, 0)]) / (window * period)",
    **{kind: pointwise.definition for kind, pointwise in POINTWISE.items()},
}


@dataclass(frozen=True)
class Signal:
    """In a rolling model, `channel` and `second` name earlier signals, unless the kind is `raw`.

    `window` is in steps. `words` and `unit` are what sentences call the signal.
    """

    name: str
    channel: str
    kind: Kind = "raw"
    window: int = 0
    second: str = ""
    words: str = ""
    unit: str = ""

    @property
    def sources(self) -> tuple[str, ...]:
        """The signals that this one is computed from."""
        if self.kind in PREFIXES:
            return ()
        return (self.channel, self.second) if self.second else (self.channel,)

    def of(self, samples: Floats) -> Floats:
        """A signal of a model with a step 0, from its channel's samples (steps x traces)."""
        if self.kind == "raw":
            return samples
        values = np.zeros_like(samples)
        if self.kind == "difference":
            values[1:] = difference(samples[1:], samples[:-1])
        elif self.kind == "second difference":
            changes = difference(samples[1:], samples[:-1])
            values[2:] = difference(changes[1:], changes[:-1])
        else:
            values[0] = samples[0]
            for step in range(1, len(samples)):
                values[step] = moving_average(samples[step], values[step - 1])
            if self.kind == "trend":
                values[1:], values[0] = difference(values[1:], values[:-1]), 0.0
        return values


def difference(now: Any, before: Any) -> Any:
    return now - before


def moving_average(now: Any, average: Any) -> Any:
    return average + SMOOTHING * (now - average)


def next_signals(
    step: Any, now: Any, before: Any, change: Any, _: Any, average: Any, __: Any
) -> tuple[Any, ...]:
    """A channel's signals at `step`, in the order of `PREFIXES`, from those a step before."""
    if type(step) is not int or step < 2:
        before, average = where(step > 0, before, now), where(step > 0, average, now)
        change = where(step > 1, change, difference(now, before))
    new_change, new_average = difference(now, before), moving_average(now, average)
    return now, new_change, difference(new_change, change), new_average, difference(new_average, average)


def rolling_signals(
    signals: Iterable[Signal], channels: Mapping[str, Series], period: float, past: Operations[Series]
) -> dict[str, Series]:
    """Every signal of a rolling model, by name."""
    found: dict[str, Series] = {}
    for signal in signals:
        sources = [found[name] for name in signal.sources]
        if signal.kind == "raw":
            found[signal.name] = channels[signal.channel]
        elif signal.kind in POINTWISE:
            found[signal.name] = past.apply(POINTWISE[signal.kind].function, *sources)
        else:
            found[signal.name] = _windowed(signal, sources[0], period, past)
    return found


def _windowed(signal: Signal, source: Series, period: float, past: Operations[Series]) -> Series:
    def mean(series: Series) -> Series:
        return past.apply(
            _mean, past.window(np.add, series, signal.window), past.step(), float(signal.window)
        )

    if signal.kind == "rate":
        return past.apply(_rate, source, past.delay(source, signal.window), signal.window * period)
    if signal.kind == "mean":
        return mean(source)
    return past.apply(_deviation, mean(past.apply(mul, source, source)), mean(source))


def _mean(total: Floats, step: Floats, window: Any) -> Floats:
    return total / (minimum(step, window) + 1)


def _rate(now: Floats, before: Floats, seconds: Any) -> Floats:
    return (now - before) / seconds


def _deviation(mean_square: Floats, mean: Floats) -> Floats:
    return sqrt(maximum(mean_square - mean * mean, 0.0))


def signals_for(channels: Sequence[str], *, derived: bool) -> list[Signal]:
    """Name every signal. A channel keeps its own name unless STL cannot carry it or a derived one has it."""
    kinds: list[Kind] = [kind for kind in PREFIXES if derived or kind == "raw"]
    taken: set[str] = set()
    stems: dict[str, str] = {}
    # Short names first, so that `x` gets `d_x` and a channel called `d_x` gives way.
    for channel in sorted(channels, key=lambda name: (not is_signal_name(name), len(name))):
        refused = {name.removeprefix(PREFIXES[kind]) for name in taken for kind in kinds}
        stems[channel] = signal_name(channel, refused)
        taken.update(PREFIXES[kind] + stems[channel] for kind in kinds)
    return [Signal(PREFIXES[kind] + stems[channel], channel, kind) for kind in kinds for channel in channels]
