"""From a file's rows to a scene table: sorted, complete and in SI units."""

import math
from pathlib import Path

import numpy as np

from tincl_ros.data import limits
from tincl_ros.data.cells import Texts
from tincl_ros.data.names import fold
from tincl_ros.data.paths import reading
from tincl_ros.data.readers.tables import open_table
from tincl_ros.data.readers.times import UNITS_A_SECOND, likely_unit, named_unit
from tincl_ros.data.recording import Floats, Hints
from tincl_ros.data.resample import usual_spacing
from tincl_ros.data.scenes import sources, units
from tincl_ros.data.scenes.layouts import NoVehicles, SceneHints, SceneLayout, find_scene_layout
from tincl_ros.data.scenes.motion import Indices, complete_motion
from tincl_ros.data.scenes.rows import SceneRows, read_rows
from tincl_ros.data.scenes.sumo_xml import read_fcd
from tincl_ros.data.scenes.table import SceneTable, bounds_at, run_bounds, stable_order
from tincl_ros.data.unpack import plain_name
from tincl_ros.errors import InputError, listing
from tincl_ros.sync.resample import longest_gap_seconds, slack_seconds
from tincl_ros.traffic.scene import COLUMNS, ORIENTATION, POSITION, VELOCITY
from tincl_ros.traffic.state import LARGEST_VALUE, SECOND

# Stamps are nanoseconds in 64 bits, and the differences between them must fit too.
LATEST_SECONDS = 4.5e9
# No road vehicle goes this fast, so one that seems to was moved, or its id went to another.
FASTEST = 150.0


def check_hints(hints: SceneHints) -> None:
    if hints.time_unit is not None:
        named_unit(hints.time_unit)
    if hints.frame_rate is not None and not 0 < hints.frame_rate < math.inf:
        raise InputError(f"--frame-rate must be a positive number, not {hints.frame_rate}")
    if hints.heading_unit not in (None, *units.HEADING_UNITS):
        raise InputError(
            f"--heading-unit must be one of {listing(units.HEADING_UNITS)}, not {hints.heading_unit!r}"
        )


def read_scene_table(path: Path, hints: SceneHints) -> SceneTable:
    """Every scene in a file, without its pedestrians."""
    warnings: list[str] = []
    layout, rows = _read(path, hints, warnings)
    _keep_complete(rows, warnings)
    sources.drop_pedestrians(path, layout.source, rows, warnings)
    if not len(rows):
        raise NoVehicles(f"{path}: it holds no vehicles")
    if layout.source == "highD":
        sources.centre_highd(rows)
    elif layout.source == "NGSIM":
        sources.split_ngsim(rows, plain_name(path).stem)
    rows.texts.setdefault("scene", Texts(np.zeros(len(rows), np.int32), [plain_name(path).stem]))
    keys = _sort(rows, warnings)
    rows.numbers["time"] = _seconds(path, rows, keys, layout, hints, warnings)
    units.to_metres(rows.numbers, layout.units)
    period = _usual_period(path, rows.numbers["time"], keys)
    first = _track_starts(rows.numbers, keys, period)
    units.check_motion(path, rows.numbers, first, hints.heading_unit or layout.units.get("heading"), warnings)
    complete_motion(rows.numbers, first, rows.texts["scene"].codes, period)
    return _table(path, rows, keys, period, warnings)


def _read(path: Path, hints: SceneHints, warnings: list[str]) -> tuple[SceneLayout, SceneRows]:
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    with reading(path, "a scene table"):
        if plain_name(path).suffix.lower() == ".xml":
            return SceneLayout("SUMO", {}, {"time": "s", "heading": "compass"}), read_fcd(path)
        named = Hints(
            names=hints.names,
            encoding=hints.encoding,
            sheet=hints.sheet,
            time_column=hints.columns.get("time"),
        )
        with open_table(path, named) as table:
            layout = find_scene_layout(path, table.names, hints, table.units)
            if layout.columns["time"] in table.in_seconds:
                layout.units["time"] = "s"
            rows = read_rows(table, layout.columns)
            warnings += table.warnings
            if "label" in [
                fold(name) for i, name in enumerate(table.names) if i not in layout.columns.values()
            ]:
                warnings.append("its label column is not read; --labels takes a file of id,label")
    return layout, rows


def _keep_complete(rows: SceneRows, warnings: list[str]) -> None:
    numbers, named = rows.numbers, rows.texts["id"].codes >= 0
    for role, values in numbers.items():
        if (
            len(rows)
            and max(np.fmax.reduce(values), -np.fmin.reduce(values)) > LARGEST_VALUE
            and role != "time"
        ):
            raise InputError(f"{rows.where(np.abs(values) > LARGEST_VALUE)}: the {role} is absurdly large")
    placed = ~np.isnan(numbers["x"] + numbers["y"] + numbers["time"])
    if named.any() and not placed.any():
        raise InputError(f"{rows.where(named)}: this row and all others lack their time, x or y")
    for role in [role for role in ("id", "scene") if role in rows.texts]:
        if (unnamed := placed & (rows.texts[role].codes < 0)).any():
            raise InputError(f"{rows.where(unnamed)}: the row has no {role}")
    # SUMO writes a row with only a time for each empty frame. That is no fault.
    if (lacking := named & ~placed).any():
        first = rows.where(lacking).rpartition(", ")[2]
        warnings.append(f"left out {lacking.sum()} row(s) with no time or position, the first on {first}")
    rows.take(placed)


def _sort(rows: SceneRows, warnings: list[str]) -> Indices:
    """Order the rows by scene, vehicle and time, with no time twice. Gives each row's vehicle a number."""
    scenes, ids = rows.texts["scene"], rows.texts["id"]
    keys = scenes.codes.astype(np.intp) * len(ids.values) + ids.codes
    if (keys[1:] < keys[:-1]).any():
        rows.take(order := stable_order(keys))
        keys = keys[order]
    same = keys[1:] == keys[:-1]
    if (same & (np.diff(rows.numbers["time"]) < 0)).any():
        rows.take(np.lexsort((rows.numbers["time"], keys)))
    time, x, y = (rows.numbers[role] for role in ("time", "x", "y"))
    repeats = np.append(False, same & (time[1:] == time[:-1]))
    if not repeats.any():
        return keys
    clashes = repeats & np.append(False, (x[1:] != x[:-1]) | (y[1:] != y[:-1]))
    if clashes.mean() > 0.1:
        raise InputError(
            f"{rows.where(clashes)}: a vehicle is in two places at one time; either the file holds "
            "several scenes and needs --scene-column, or its times are too coarse"
        )
    kept = "kept the first of those that differ" if clashes.any() else "merged them"
    warnings.append(f"some rows repeat a vehicle and a time; {kept}")
    rows.take(~repeats)
    return keys[~repeats]


def _seconds(
    path: Path, rows: SceneRows, keys: Indices, layout: SceneLayout, hints: SceneHints, warnings: list[str]
) -> Floats:
    times = rows.numbers["time"]
    unit = named_unit(hints.time_unit) if hints.time_unit else layout.units.get("time")
    if hints.frame_rate or unit == "frames":
        scale = hints.frame_rate or sources.frame_rate(path, layout.source, warnings)
    else:
        bounds = run_bounds(keys)
        longest = np.diff(bounds).argmax()
        scale = UNITS_A_SECOND[unit or likely_unit(times[bounds[longest] : bounds[longest + 1]], warnings)]
    seconds = times / scale
    if (absurd := np.abs(seconds) > LATEST_SECONDS).any():
        raise InputError(f"{rows.where(absurd)}: the time is over a century; check it, and --time-unit")
    return seconds


def _usual_period(path: Path, seconds: Floats, keys: Indices) -> float:
    bounds = run_bounds(keys)
    longest = np.argsort(np.diff(bounds), kind="stable")[-100:]
    period = usual_spacing(seconds[bounds[i] : bounds[i + 1]] for i in longest)
    if period is None:
        raise InputError(
            f"{path}: no vehicle in it is seen at two times; check --id-column and --scene-column"
        )
    return period


def _track_starts(numbers: dict[str, Floats], keys: Indices, period: float) -> Indices:
    """For each row, the one at which its vehicle last came into view."""
    seconds, dx, dy = (np.diff(numbers[role]) for role in ("time", "x", "y"))
    away = seconds > longest_gap_seconds(period) + slack_seconds(period)
    moved = dx * dx + dy * dy > (FASTEST * seconds + 1) ** 2
    bounds = bounds_at((keys[1:] != keys[:-1]) | away | moved)
    return np.repeat(bounds[:-1], np.diff(bounds))


def _states(numbers: dict[str, Floats], rows: Indices) -> Floats:
    # Each column is kept in one piece, since all work on them goes column by column.
    states = np.zeros((COLUMNS, len(rows)))
    for role, column in zip(
        ("x", "y", "z", "vx", "vy", "vz"), (*states[POSITION], *states[VELOCITY]), strict=True
    ):
        if role in numbers:
            numbers[role].take(rows, out=column, mode="clip")
    half = numbers["heading"][rows] / 2
    np.sin(half, out=states[ORIENTATION][2])
    np.cos(half, out=states[ORIENTATION][3])
    return states.T


def _table(path: Path, rows: SceneRows, keys: Indices, period: float, warnings: list[str]) -> SceneTable:
    """The rows whose velocity is known."""
    known = np.flatnonzero(~np.isnan(rows.numbers["vx"]))
    keys, seconds = keys[known], rows.numbers["time"][known]
    if not len(keys):
        raise InputError(f"{path}: no vehicle is seen in two nearby places, so none has a velocity")
    bounds = run_bounds(keys)
    limits.check_count(len(bounds) - 1, limits.MAX_TRACES, "vehicles", path)
    scenes, ids = rows.texts["scene"].values, rows.texts["id"].values
    scene_codes, id_codes = np.divmod(keys[bounds[:-1]], len(ids))
    present, scene_numbers = np.unique(scene_codes, return_inverse=True)
    # Since 1970, a float's seconds are good to a microsecond and no further.
    tick = 1000 if np.abs(seconds).max() > 1e6 else 1
    return SceneTable(
        path,
        names=tuple(scenes[code] for code in present),
        vehicles=tuple(ids[code] for code in id_codes),
        scene_numbers=scene_numbers,
        owners=np.repeat(np.arange(len(bounds) - 1), np.diff(bounds)),
        stamps=np.rint(seconds * (SECOND // tick)).astype(np.int64) * tick,
        states=_states(rows.numbers, known),
        period=period,
        warnings=warnings,
    )
