"""A data set's traces as two cars whose odometry gives those traces back."""

from collections.abc import Iterator

import numpy as np

from tincl_ros.data.dataset import Dataset
from tincl_ros.errors import InputError, listing
from tincl_ros.scenario.road import Floats
from tincl_ros.scenario.track import Run, Track
from tincl_ros.traffic.channels import EGO_CHANNELS, MAP_CHANNELS, PAIR_CHANNELS


def staged_runs(dataset: Dataset) -> Iterator[Run]:
    """Ego stands at the origin and faces +x, so the map's axes are its own and no rounding comes in."""
    _check(dataset)
    labels = dataset.labels or [None] * len(dataset)
    return (
        Run(name, label, *_tracks(dict(zip(dataset.channels, trace, strict=True)), trace.shape[1]))
        for name, label, trace in zip(dataset.names, labels, dataset.traces, strict=True)
    )


def _check(dataset: Dataset) -> None:
    if unknown := [name for name in dataset.channels if name not in PAIR_CHANNELS]:
        raise InputError(
            f"{dataset.source}: cannot turn the channel {listing(unknown)} into odometry; set names to say "
            f"what an array's channels are, or channels to pick among {', '.join(PAIR_CHANNELS)}"
        )
    for name, trace in zip(dataset.names, dataset.traces, strict=True):
        rows = dict(zip(dataset.channels, trace, strict=True))
        for in_map, from_ego in zip(MAP_CHANNELS, EGO_CHANNELS, strict=True):
            if in_map in rows and from_ego in rows and not np.array_equal(rows[in_map], rows[from_ego]):
                raise InputError(
                    f"{dataset.source}: cannot turn both {in_map!r} and {from_ego!r} into odometry without "
                    "ego's heading; set channels to those of one frame"
                )
        if "speed" in rows and rows["speed"].min() < 0:
            raise InputError(
                f"{dataset.source}: trace {name!r} has a negative speed, which no odometry gives"
            )


def _tracks(rows: dict[str, Floats], steps: int) -> tuple[Track, Track]:
    zero = np.zeros(steps)
    pairs = zip(MAP_CHANNELS, EGO_CHANNELS, strict=True)
    relative = np.array([rows.get(in_map, rows.get(from_ego, zero)) for in_map, from_ego in pairs])
    offset, closing = relative[:3], relative[3:]
    velocity = np.array([rows["speed"], zero, zero]) if "speed" in rows else closing
    level = np.array([zero, zero, zero, zero + 1])
    return Track(np.zeros_like(offset), level, velocity - closing), Track(offset, level, velocity)
