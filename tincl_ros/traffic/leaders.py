"""Each vehicle's leader: the nearest one ahead, close to the line of its heading."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[Any]

MAX_GAP = 100.0
HALF_LANE = 1.75
# Files hold round numbers. A vehicle exactly on a bound must not be in or out by a rounding error.
_TOLERANCE = 1e-9
# Up to this many vehicles, comparing all pairs is quicker than sorting them.
_FEW = 110
# Rows searched at once, so that the work stays in the processor's cache.
_BATCH = 12_500
# Over twice the width that a leader's region can span, so that it fits in one of two staggered bands.
_BAND = 160.0
_TICKS_A_METRE = 4


def gap_and_closing(
    positions: Floats, headings: Floats, velocities: Floats, frames: Integers | None = None
) -> tuple[Floats, Floats]:
    """For each row, the metres to its leader and the speed at which it gains on it, in the x-y plane.

    `headings` holds cosines and sines. Rows of several moments need `frames`, numbers that never fall.
    Of two leaders equally near, the slower counts, so the order of the rows does not matter.
    """
    if frames is None:
        return _search(positions.T, headings.T, velocities.T, None)
    gap, closing = np.empty((2, len(frames)))
    cuts = np.unique(np.searchsorted(frames, frames[::_BATCH]))
    for start, end in pairwise([*cuts, len(frames)]):
        rows = slice(start, end)
        numbers = np.cumsum(np.diff(frames[rows], prepend=frames[start]) != 0)
        gap[rows], closing[rows] = _search(positions[rows].T, headings[rows].T, velocities[rows].T, numbers)
    return gap, closing


def _search(place: Floats, heading: Floats, speed: Floats, frames: Integers | None) -> tuple[Floats, Floats]:
    x, y, cosine, sine, vx, vy = place[0], place[1], heading[0], heading[1], speed[0], speed[1]
    if frames is None and len(x) <= _FEW:
        ahead = _ahead(x[:, None] - x, y[:, None] - y, cosine, sine)
        gap = ahead.min(axis=0, initial=MAX_GAP + _TOLERANCE)
        leaders, rows = np.divmod(np.flatnonzero(ahead == gap), len(x))
    else:
        gap = np.full(len(x), MAX_GAP + _TOLERANCE)
        found = _sweep(x, y, cosine, sine, np.zeros(len(x), np.int64) if frames is None else frames, gap)
        rows, leaders, distances = map(np.concatenate, zip(*found, strict=True))
        nearest = distances == gap[rows]
        rows, leaders = rows[nearest], leaders[nearest]
    gains = cosine[rows] * (vx[rows] - vx[leaders]) + sine[rows] * (vy[rows] - vy[leaders])
    closing = np.zeros(len(x))
    closing[rows] = gains
    np.maximum.at(closing, rows, gains)
    return np.minimum(gap, MAX_GAP), closing


def _ahead(dx: Floats, dy: Floats, cosine: Floats, sine: Floats) -> Floats:
    """The distance along the heading, or infinity for an offset that is behind or to one side."""
    ahead = cosine * dx + sine * dy
    leads = (np.abs(cosine * dy - sine * dx) <= HALF_LANE + _TOLERANCE) & (ahead > _TOLERANCE)
    return np.where(leads, ahead, np.inf)


def _sweep(
    x: Floats, y: Floats, cosine: Floats, sine: Floats, frames: Integers, gap: Floats
) -> Iterator[tuple[Integers, Integers, Floats]]:
    """Lower `gap` to each row's own. Gives the rows, leaders and distances that were nearest on the way.

    Each vehicle meets those ahead of it in a sorted list, a few at a time, until the rest are too far.
    """
    keys, listed, places = _sorted_lists(x, y, cosine, sine, frames)
    rows, listed_x, listed_y = listed[places], x[listed], y[listed]
    along, across = np.abs(cosine[rows]), np.abs(sine[rows])
    along, across = np.maximum(along, across) * _TICKS_A_METRE, np.minimum(along, across) * _TICKS_A_METRE
    # At an angle to the list, a leader may come a little sooner or later in it than its distance says.
    margin = (HALF_LANE * across).astype(np.int64) + 2
    cursor, level = np.searchsorted(keys, keys[places] - margin), keys[places] + margin
    end = np.searchsorted(keys, level + (MAX_GAP * along).astype(np.int64), side="right")
    count = 8
    while len(rows):
        met = np.minimum(cursor + np.arange(count)[:, None], end - 1)
        ahead = _ahead(listed_x.take(met) - x[rows], listed_y.take(met) - y[rows], cosine[rows], sine[rows])
        gap[rows] = nearest = np.minimum(gap[rows], ahead.min(axis=0))
        best = np.flatnonzero(ahead == nearest)
        yield rows[best % len(rows)], listed[met.take(best)], ahead.take(best)
        cursor += count
        in_reach = keys.take(cursor, mode="clip") <= level + (nearest * along).astype(np.int64)
        left = np.flatnonzero((cursor < end) & in_reach)
        rows, cursor, end, level, along = rows[left], cursor[left], end[left], level[left], along[left]
        count = min(2 * count, 64)


def _sorted_lists(
    x: Floats, y: Floats, cosine: Floats, sine: Floats, frames: Integers
) -> tuple[Integers, Integers, Integers]:
    """Rising keys, the row that each stands for, and the places from which the rows look ahead.

    There are up to eight lists of all rows: along +x, -x, +y and -y, each in two sets of bands.
    A row looks along the one that is nearest its heading and has its leader's whole region in one band.
    """
    along_y = np.abs(sine) > np.abs(cosine)
    # Counted from one vehicle, a straight road falls in the middle of a band.
    sides = (y - y[0]) / _BAND + 0.5, (x - x[0]) / _BAND + 0.5
    drift = np.where(along_y, cosine, sine) * (MAX_GAP / 2 / _BAND)
    middle = np.where(along_y, sides[1], sides[0]) + drift
    staggered = np.abs(middle - np.floor(middle) - 0.5) > 0.25
    own_list = 4 * along_y + 2 * (np.where(along_y, sine, cosine) < 0) + staggered
    keys, looks = [], []
    for number in np.flatnonzero(np.bincount(own_list)).tolist():
        forward = (x, -x, y, -y)[number // 2]
        # Far-off vehicles may share a band's number or a tick, which only makes more candidates.
        band = np.floor(sides[number // 4] + number % 2 / 2).astype(np.int64) & 0xFFF
        ticks = ((np.clip(forward, -1e8, 1e8) + 1e8) * _TICKS_A_METRE).astype(np.int64)
        keys.append(number << 58 | frames << 43 | band << 31 | ticks)
        looks.append(own_list == number)
    joined = np.concatenate(keys)
    order = np.argsort(joined)
    return joined[order], order % len(x), np.flatnonzero(np.concatenate(looks)[order])
