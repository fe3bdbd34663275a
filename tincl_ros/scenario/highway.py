"""Motorway traffic from SUMO, with safe and aggressive drivers whose settings overlap."""

import os
import subprocess
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from numpy.typing import NDArray

from tincl_ros.data.cells import Cells, Texts
from tincl_ros.data.scenes.layouts import SceneHints
from tincl_ros.data.scenes.read import read_scene_table
from tincl_ros.data.scenes.table import SceneTable
from tincl_ros.data.write_table import write_table
from tincl_ros.errors import InputError, require
from tincl_ros.traffic.channels import headings
from tincl_ros.traffic.scene import POSITION, VELOCITY
from tincl_ros.traffic.state import SECOND

STEP_SECONDS = 0.1
MOST_CARS = 20_000
AGGRESSIVE_SHARE = 0.3
SECONDS_BETWEEN_CARS = 1.1
# Each stretch of the road: its length in metres, its lanes, and its speed limit in m/s. The right lane ends.
ROAD = ((900, 3, 30.0), (300, 3, 25.0), (600, 2, 25.0))
# Each car enters at the speed that its driver likes, so the scene begins once it has met the traffic.
UNSEEN_METRES = 300
# SUMO's settings of a driver: the means of the safe and of the aggressive ones, their spread, and the least.
SETTINGS = {
    "tau": (1.5, 0.9, 0.25, 0.4),
    "speedFactor": (0.97, 1.15, 0.08, 0.7),
    "accel": (1.6, 2.6, 0.4, 0.7),
    "decel": (2.5, 3.5, 0.5, 1.5),
    "minGap": (2.5, 1.5, 0.5, 0.5),
    "lcSpeedGain": (1.0, 3.0, 0.8, 0.1),
    "lcAssertive": (1.0, 1.6, 0.3, 0.6),
}


def labels_path(scene: Path) -> Path:
    return scene.with_name(f"{scene.stem}_labels.csv")


def write_highway(path: Path, cars: int, seed: int) -> None:
    """Drive `cars` cars along the road. Write them as a scene table, and their labels beside it."""
    if not 1 <= cars <= MOST_CARS:
        raise InputError(f"episodes must be at least 1, and on the highway at most {MOST_CARS:,}, not {cars}")
    require("sumo", "sumo")
    random = np.random.default_rng(seed)
    is_aggressive = random.permutation(cars) < round(AGGRESSIVE_SHARE * cars)
    with TemporaryDirectory(prefix="tincl-sumo-") as scratch:
        folder = Path(scratch)
        _build_road(folder)
        (folder / "routes.xml").write_text(_routes(draw_drivers(is_aggressive, random), random))
        _run(
            folder,
            "sumo",
            "--net-file road.xml --route-files routes.xml --fcd-output fcd.csv --precision 3 --no-step-log "
            f"--step-length {STEP_SECONDS} --lanechange.duration 3 --seed {random.integers(2**31)} "
            "--collision.action warn --fcd-output.attributes x,y,angle,speed",
        )
        table = read_scene_table(folder / "fcd.csv", SceneHints())
    write_table(path, ["time", "id", "x", "y", "speed", "heading"], [_columns(table)])
    ids = Texts(np.arange(cars), [str(car) for car in range(cars)])
    write_table(
        labels_path(path), ["id", "label"], [[ids, Texts(is_aggressive.astype(int), ["safe", "aggressive"])]]
    )


def draw_drivers(is_aggressive: NDArray[np.bool_], random: np.random.Generator) -> list[dict[str, float]]:
    safe, aggressive, spread, least = np.array(list(SETTINGS.values())).T
    values = np.maximum(random.normal(np.where(is_aggressive[:, None], aggressive, safe), spread), least)
    return [dict(zip(SETTINGS, row, strict=True)) for row in values.round(3).tolist()]


def _build_road(folder: Path) -> None:
    ends = np.cumsum([0, *(length for length, _, _ in ROAD)])
    nodes = [f'<node id="n{number}" x="{x}" y="0"/>' for number, x in enumerate(ends)]
    edges = [
        f'<edge id="e{number}" from="n{number}" to="n{number + 1}" '
        f'numLanes="{lanes}" speed="{limit}" width="3.5"/>'
        for number, (_, lanes, limit) in enumerate(ROAD)
    ]
    (folder / "nodes.xml").write_text(_document("nodes", nodes))
    (folder / "edges.xml").write_text(_document("edges", edges))
    _run(folder, "netconvert", "--node-files nodes.xml --edge-files edges.xml --output-file road.xml")


def _routes(drivers: list[dict[str, float]], random: np.random.Generator) -> str:
    lines = [f'<route id="road" edges="{" ".join(f"e{number}" for number in range(len(ROAD)))}"/>']
    departures = np.cumsum(random.exponential(SECONDS_BETWEEN_CARS, len(drivers)))
    for car, (driver, departure) in enumerate(zip(drivers, departures - departures[0], strict=True)):
        settings = " ".join(f'{name}="{value}"' for name, value in driver.items())
        lines += [
            f'<vType id="driver{car}" carFollowModel="EIDM" speedDev="0" {settings}/>',
            f'<vehicle id="{car}" type="driver{car}" route="road" depart="{departure:.1f}" '
            'departLane="free" departSpeed="max"/>',
        ]
    return _document("routes", lines)


def _document(root: str, lines: list[str]) -> str:
    return "\n".join([f"<{root}>", *lines, f"</{root}>\n"])


def _run(folder: Path, program: str, arguments: str) -> None:
    spec = find_spec("sumo")
    home = Path(str(spec and spec.origin)).parent
    # With no validation, SUMO looks for no schema on the network.
    command = [str(home / "bin" / program), *arguments.split(), "--xml-validation", "never"]
    try:
        done = subprocess.run(
            command, cwd=folder, env={**os.environ, "SUMO_HOME": str(home)}, capture_output=True, text=True
        )
    except OSError as error:
        raise InputError(f"SUMO's {program} cannot be run: {error}; reinstall eclipse-sumo") from error
    if done.returncode:
        cause = " ".join(done.stderr.splitlines()[-3:]) or f"status {done.returncode}"
        raise InputError(f"SUMO's {program} failed: {cause}")


def _columns(table: SceneTable) -> list[Cells]:
    """In order of time, and without SUMO's vehicle types, from which a label could be read."""
    order = np.argsort(table.stamps, kind="stable")
    order = order[table.states[order, POSITION.start] >= UNSEEN_METRES]
    states = table.states[order]
    cosine, sine = headings(states).T
    speed = np.linalg.norm(states[:, VELOCITY], axis=1)
    x, y, _ = states[:, POSITION].T
    ids = Texts(table.owners[order], table.vehicles)
    return [table.stamps[order] / SECOND, ids, x, y, speed.round(3), np.arctan2(sine, cosine).round(5) + 0.0]
