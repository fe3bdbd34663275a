"""A table, taken whole, gives the samples that the nodes' pipeline makes of it frame by frame."""

from collections import defaultdict

import numpy as np
import pytest

from support.scenes import write_rows
from tincl_ros.data.scenes.extract import SceneExtraction
from tincl_ros.data.scenes.layouts import SceneHints
from tincl_ros.data.scenes.read import read_scene_table
from tincl_ros.data.scenes.runs import car_runs
from tincl_ros.episodes.events import Step
from tincl_ros.episodes.pipeline import Pipeline
from tincl_ros.traffic.state import SECOND


def frame_by_frame(table, settings, ego):
    pipeline, events = Pipeline(settings, "ego", ["list"], lambda fault: None, is_list=True), []
    for scene in table.scenes():
        if ego in scene.ids:
            is_ego, others = np.array(scene.ids) == ego, tuple(car for car in scene.ids if car != ego)
            pipeline.add(pipeline.ego, scene._replace(ids=("",), states=scene.states[is_ego]))
            pipeline.add(pipeline.others["list"], scene._replace(ids=others, states=scene.states[~is_ego]))
            events += pipeline.advance()
    runs = defaultdict(list)
    for step in [event for event in events + pipeline.finish() if isinstance(event, Step)]:
        for episode, sample in zip(step.episodes, step.samples(settings), strict=True):
            runs[episode.car, round(episode.start / SECOND, 6)].append(sample)
    return runs


def assert_same_runs(table, ego, **options):
    settings = SceneExtraction(ego, **options).settings(table.period)
    expected = frame_by_frame(table, settings, ego)
    found = {(run.car, round(run.start, 6)): run.samples.T for run in car_runs(table, settings, ego)}
    assert found.keys() == expected.keys()
    for key, samples in found.items():
        np.testing.assert_allclose(samples, expected[key], rtol=0, atol=1e-9, err_msg=str(key))
    return len(found)


@pytest.mark.parametrize("options", [{}, {"range": 30}, {"period": 0.25}, {"period": 0.04}])
def test_cars_that_weave_hide_jump_and_come_back(tmp_path, options):
    missing = {"ego": range(5), "a": range(20, 24), "b": range(40, 60), "c": range(90, 100), "d": range(30)}
    rows = [
        (100 + f / 10, car, 12 * n + (9 + n % 3) * f / 10 + 40 * (car == "d" and f > 70), np.sin(f / 9 + n))
        for n, car in enumerate(missing)
        for f in range(100)
        if f not in missing[car] and f != 80
    ]
    table = read_scene_table(write_rows(tmp_path / "s.csv", "time,id,x,y", rows), SceneHints())
    assert assert_same_runs(table, "ego", **options) >= 2


@pytest.mark.parametrize(("file", "scene", "ego"), [("us101.csv", "s2", "489"), ("sumo_fcd.csv", "", "v9")])
def test_real_files(data_folder, file, scene, ego):
    assert (
        assert_same_runs(read_scene_table(data_folder / "scenes" / file, SceneHints()).only(scene), ego) > 3
    )
