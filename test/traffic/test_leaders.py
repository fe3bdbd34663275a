import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tincl_ros.traffic import leaders
from tincl_ros.traffic.leaders import gap_and_closing


def by_definition(positions, headings, velocities):
    gaps, closings = [], []
    for here, heading, own in zip(positions, headings, velocities, strict=True):
        ahead, left = (positions - here) @ heading, (positions - here) @ [-heading[1], heading[0]]
        found = np.flatnonzero((ahead > 0) & (ahead <= 100) & (abs(left) <= 1.75))
        leader = min(found, key=ahead.__getitem__, default=None)
        gaps.append(100 if leader is None else ahead[leader])
        closings.append(0 if leader is None else (own - velocities[leader]) @ heading)
    return gaps, closings


def traffic(seed, cars, length, width, bearing=0.0, scatter=math.pi, origin=0.0):
    random = np.random.default_rng(seed)
    turn = np.array([[math.cos(bearing), math.sin(bearing)], [-math.sin(bearing), math.cos(bearing)]])
    positions = origin + random.uniform(0, [length, width], (cars, 2)) @ turn
    yaws = bearing + math.pi * random.integers(2, size=cars) + random.uniform(-scatter, scatter, cars)
    return positions, np.column_stack([np.cos(yaws), np.sin(yaws)]), random.normal(0, 10, (cars, 2))


scenes = st.builds(
    traffic,
    seed=st.integers(0, 999),
    cars=st.sampled_from([1, 2, 30, 121, 300]),
    length=st.sampled_from([5, 300, 3000]),
    width=st.sampled_from([1, 20, 400]),
    bearing=st.sampled_from([0, math.pi / 4, math.pi / 2]) | st.floats(0, 7),
    scatter=st.sampled_from([0, 0.05, math.pi]),
    origin=st.sampled_from([0, -5.4e6, 3e9]),
)


@given(scenes)
def test_one_scene_agrees_with_the_definition(scene):
    np.testing.assert_allclose(gap_and_closing(*scene), by_definition(*scene), atol=1e-9)


@given(st.lists(scenes, min_size=1, max_size=4), st.sampled_from([7, 4096]))
def test_frames_are_searched_apart(frames, batch):
    numbers = np.repeat(10**12 * np.arange(len(frames)), [len(frame[0]) for frame in frames])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(leaders, "_BATCH", batch)
        together = gap_and_closing(*map(np.concatenate, zip(*frames, strict=True)), numbers)
    np.testing.assert_array_equal(together, np.hstack([gap_and_closing(*frame) for frame in frames]))


@pytest.mark.parametrize("frames", [None, np.zeros(3, int)])
@pytest.mark.parametrize(
    ("others", "expected"),
    [
        ([(30, 1.75, 8), (20, 1.76, 0)], (30, 2)),
        ([(100, 0, 4), (-1, 0, 0)], (100, 6)),
        ([(100.01, 0, 4), (0, 1, 0)], (100, 0)),
        ([(30, 1, 12), (30, -1, 11)], (30, -1)),
        ([(30, 1, 11), (30, -1, 12)], (30, -1)),
    ],
)
def test_bounds_and_ties(others, expected, frames):
    cars = np.array([(0, 0, 10), *others], float)
    gap, closing = gap_and_closing(cars[:, :2], np.tile([1.0, 0], (3, 1)), cars[:, 2:] * [1, 0], frames)
    assert (gap[0], closing[0]) == expected


def test_no_vehicles():
    for frames in None, np.zeros(0, int):
        assert [len(found) for found in gap_and_closing(*np.zeros((3, 0, 2)), frames)] == [0, 0]


@pytest.mark.parametrize(("longer", "wider"), [(16, 1), (4, 4), (1, 16)])
def test_the_pairs_compared_grow_with_the_cars_and_not_their_square(monkeypatch, longer, wider):
    ahead, pairs = leaders._ahead, []
    monkeypatch.setattr(leaders, "_ahead", lambda dx, *rest: pairs.append(dx.size) or ahead(dx, *rest))
    gap_and_closing(*traffic(0, 1000, 1000, 1000))
    few = sum(pairs)
    gap_and_closing(*traffic(0, 16_000, 1000 * longer, 1000 * wider))
    assert sum(pairs) - few < 20 * few
