from dataclasses import replace

import numpy as np
import pytest

from tincl_ros.errors import InputError
from tincl_ros.scenario import embedded, road
from tincl_ros.scenario.embedded import EmbeddedWorld, run_embedded
from tincl_ros.scenario.plan import draw_plan
from tincl_ros.scenario.script import drive

PLANS = [draw_plan(3, number) for number in range(200)]


class WatchedWorld(EmbeddedWorld):
    def __init__(self):
        self.history = []

    def tick(self, controls):
        self.history.append((self.other.y[0], controls))
        return super().tick(controls)


def pedals_of(**changes):
    """The other car's place, throttle and brake at each tick, and whether the pedestrian walks."""
    world = WatchedWorld()
    for _ in drive([replace(PLANS[0], **changes)], world):
        pass
    assert {(c.ego.throttle[0], c.ego.brake[0]) for _, c in world.history} == {(PLANS[0].ego_throttle, 0)}
    rows = [(y, c.other.throttle[0], c.other.brake[0], c.pedestrian_walks[0]) for y, c in world.history]
    return np.array(rows).T


@pytest.fixture(scope="module")
def runs():
    return run_embedded(PLANS)


@pytest.mark.parametrize("pedestrian", [False, True])
def test_an_aggressive_driver_holds_the_throttle(pedestrian):
    _, throttle, brake, walks = pedals_of(safe=False, pedestrian=pedestrian)
    assert set(throttle) == {PLANS[0].other_throttle}
    assert not brake.any()
    assert walks.any() == pedestrian


def test_a_safe_driver_brakes_a_little_at_the_pothole_and_drives_on():
    y, throttle, brake, _ = pedals_of(safe=True, pedestrian=False)
    braking = brake > 0
    assert road.POTHOLE_Y < y[braking].min() < y[braking].max() < road.POTHOLE_Y + 15
    assert brake.max() < 0.2
    assert set(throttle[braking]) == {0}
    assert set(throttle[~braking]) == {PLANS[0].other_throttle}


def test_a_safe_driver_brakes_fully_a_reaction_time_after_the_pedestrian_steps_out():
    _, throttle, brake, walks = pedals_of(safe=True, pedestrian=True, pedestrian_reaction=0.72)
    full = np.argmax(brake == 1)
    assert full - np.argmax(walks) == 15
    assert set(brake[full:]) == {1}
    assert not throttle[full:].any()


def test_only_a_safe_driver_with_a_pedestrian_stops_short_of_the_crosswalk(runs):
    for plan, run in zip(PLANS, runs, strict=True):
        stops = plan.safe and plan.pedestrian
        assert (run.other.velocity[1, -1] < 0.2) == stops
        assert (run.other.position[1, -1] < road.CROSSWALK_Y - 4) == stops


def test_the_other_car_stays_ahead_and_the_run_ends_2_m_from_egos_goal(runs):
    for plan, run in zip(PLANS, runs, strict=True):
        assert plan.other_throttle > plan.ego_throttle
        assert (run.other.position[1] - run.ego.position[1]).min() > 5
        assert road.EGO_GOAL_Y - run.ego.position[1, -1] == pytest.approx(1.9, abs=0.2)


def test_the_two_kinds_of_driver_are_the_same_until_the_pothole():
    safe, aggressive = (run_embedded([replace(PLANS[0], safe=kind)])[0].other for kind in (True, False))
    differs = (safe.velocity != aggressive.velocity).any(axis=0)
    assert road.POTHOLE_Y < safe.position[1, np.argmax(differs)] < road.POTHOLE_Y + 8


def test_the_embedded_world_has_grade_drag_lag_and_noise(runs):
    position, velocity = (
        np.array([getattr(run.ego, part)[:, :460] for run in runs]) for part in ("position", "velocity")
    )
    _, vy, vz = velocity.mean(axis=0)
    assert vz[400:].mean() / vy[400:].mean() == pytest.approx(0.08, abs=0.001)
    assert vy[400:].mean() < vy.max() - 1, "the hill slows ego down"
    assert vy[459] == pytest.approx(vy[420], abs=0.05), "drag holds it at a speed"
    assert vy[4] - vy[0] < 0.6 * (vy[16] - vy[12]), "the throttle takes time to act"
    assert position[:, 0].std() == pytest.approx(embedded.POSITION_NOISE, rel=0.05)
    assert velocity[:, 0].std() == pytest.approx(embedded.VELOCITY_NOISE, rel=0.05)


def test_a_run_that_never_ends_is_an_error():
    with pytest.raises(InputError, match=r"not reached its goal.*y = 0\.0 m"):
        run_embedded([replace(PLANS[0], ego_throttle=0.0)])
