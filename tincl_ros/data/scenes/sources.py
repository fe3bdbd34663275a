"""What each known source needs beyond its column names: its axes, its companion files and its pedestrians."""

import re
from pathlib import Path

import numpy as np

from tincl_ros.data.cells import Texts
from tincl_ros.data.names import find_name
from tincl_ros.data.readers.tables import open_table
from tincl_ros.data.recording import Hints
from tincl_ros.data.scenes.rows import SceneRows, matches, read_rows
from tincl_ros.errors import InputError

DRONE_FRAME_RATE, NGSIM_FRAME_RATE = 25.0, 10.0
_PEDESTRIAN = re.compile(r"pedestrian|pedtype|^(ped|person|people|walker|human)s?$", re.IGNORECASE)


def is_companion(path: Path) -> bool:
    """Whether a file only describes a drone recording."""
    return bool(re.search(r"_(recording|tracks)Meta\.", path.name))


def drop_pedestrians(path: Path, source: str, rows: SceneRows, warnings: list[str]) -> None:
    walks = np.zeros(len(rows), bool)
    if classes := rows.texts.pop("class", None):
        walks |= matches(classes, _PEDESTRIAN.search)
        if source == "plain" and classes.values and all(value.isdigit() for value in classes.values):
            warnings.append("its classes are numbers, so no pedestrian is left out; name them to have that")
    elif source == "levelX":
        if meta := _companion(path, "tracksMeta", {"id": "trackId", "class": "class"}):
            ids = meta.texts["id"]
            walkers = {ids.values[i] for i in ids.codes[matches(meta.texts["class"], _PEDESTRIAN.search)]}
            walks |= matches(rows.texts["id"], walkers.__contains__)
        else:
            warnings.append("its tracksMeta file is not beside it, so pedestrians are taken for vehicles")
    lanes, edges = rows.texts.pop("lane", None), rows.texts.pop("edge", None)
    # In SUMO's tables a vehicle is on a lane and a person on an edge. Its mesoscopic model has no lanes.
    if lanes and edges and lanes.values:
        walks |= (edges.codes >= 0) & (lanes.codes < 0)
    rows.take(~walks)


def frame_rate(path: Path, source: str, warnings: list[str]) -> float:
    """Frames a second, for a file whose times count frames."""
    if source == "NGSIM":
        return NGSIM_FRAME_RATE
    if source not in ("highD", "levelX"):
        raise InputError(f"{path}: its times count frames; give --frame-rate, or --time-column")
    meta = _companion(path, "recordingMeta", {"rate": "frameRate"})
    if not meta:
        warnings.append(
            f"its recordingMeta file is not beside it, so {DRONE_FRAME_RATE:g} frames are taken as a second; "
            "if that is wrong, give --frame-rate"
        )
        return DRONE_FRAME_RATE
    if not (rate := float(meta.numbers["rate"][0])) > 0:
        raise InputError(f"{meta.place(meta.lines[0])}: the frame rate must be a positive number, not {rate}")
    return rate


def centre_highd(rows: SceneRows) -> None:
    """highD gives the upper left corner of a box in the picture, whose y axis points down."""
    numbers = rows.numbers
    numbers["x"] = numbers["x"] + numbers.pop("box_x") / 2
    numbers["y"] = -(numbers["y"] + numbers.pop("box_y") / 2)
    numbers["vy"] = -numbers["vy"]


def split_ngsim(rows: SceneRows, name: str) -> None:
    """One NGSIM file may hold several recordings of a road, each counting its frames and vehicles from 1."""
    if (clock := rows.numbers.pop("clock", None)) is None:
        return
    began = clock / 1000 - rows.numbers["time"] / NGSIM_FRAME_RATE
    roads = rows.texts.get("scene") or Texts(np.zeros(len(rows), np.intp), [name])
    codes, names = np.full(len(rows), -1), list[str]()
    for number, road in enumerate(roads.values):
        own = roads.codes == number
        starts = np.unique(began[own & ~np.isnan(began)])
        # A spreadsheet rounds the clock, and then the starts creep from frame to frame.
        later = starts[1:][np.diff(starts) > 60]
        codes[own] = len(names) + np.searchsorted(later, began[own], side="right")
        names += [f"{road}-{part + 1}" for part in range(len(later) + 1)] if len(later) else [road]
    rows.texts["scene"] = Texts(codes, names)


def _companion(path: Path, kind: str, names: dict[str, str]) -> SceneRows | None:
    """Some columns of `01_KIND.csv`, beside `01_tracks.csv`."""
    start, found, ending = path.name.rpartition("tracks")
    files = [path.with_name(start + kind + end) for end in (ending, ".csv") if found]
    if (file := next(filter(Path.is_file, files), None)) is None:
        return None
    # Naming a column marks the header, which highD's lists of numbers with semicolons would hide.
    with open_table(file, Hints(trace_column=next(iter(names.values())))) as table:
        return read_rows(
            table, {role: find_name(name, table.names, file, "column") for role, name in names.items()}
        )
