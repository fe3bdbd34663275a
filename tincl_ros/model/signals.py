"""The signals that formulas speak of: the channels, under names that STL can carry, and derived ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tincl_ros.stl.names import is_signal_name, signal_name
from tincl_ros.stl.robustness import Floats

Kind = Literal["raw", "difference", "second difference", "average"]

PREFIXES: dict[Kind, str] = {"raw": "", "difference": "d_", "second difference": "dd_", "average": "avg_"}
# The share of the newest sample in the moving average. The model format fixes it.
SMOOTHING = 0.125
DEFINITIONS: dict[Kind, str] = {
    "raw": "the channel itself",
    "difference": "0 at step 0, then channel[k] - channel[k-1]",
    "second difference": "0 at steps 0 and 1, then channel[k] - 2 * channel[k-1] + channel[k-2]",
    "average": f"channel[0] at step 0, then previous + {SMOOTHING} * (channel[k] - previous)",
}


@dataclass(frozen=True)
class Signal:
    name: str
    channel: str
    kind: Kind = "raw"

    def of(self, samples: Floats) -> Floats:
        """The signal, from its channel's samples (steps x traces). `Monitor` does this step by step."""
        if self.kind == "raw":
            return samples
        values = np.zeros_like(samples)
        if self.kind == "difference":
            values[1:] = np.diff(samples, axis=0)
        elif self.kind == "second difference":
            values[2:] = np.diff(samples, 2, axis=0)
        else:
            values[0] = samples[0]
            for step in range(1, len(samples)):
                values[step] = values[step - 1] + SMOOTHING * (samples[step] - values[step - 1])
        return values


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
