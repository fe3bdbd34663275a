"""What a scene table's columns mean: a known data set by its header, or else the plain layout."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from tincl_ros.data.names import find_name, fold
from tincl_ros.data.readers.times import UNIT_OF_WORD
from tincl_ros.errors import InputError, listing

FOOT = 0.3048
NEEDED = ("time", "id", "x", "y")


@dataclass(frozen=True)
class SceneHints:
    """What the user said about the files. `columns` names the column for a role, such as `id` or `x`."""

    columns: Mapping[str, str] = field(default_factory=dict)
    time_unit: str | None = None
    frame_rate: float | None = None
    heading_unit: str | None = None
    names: Sequence[str] | None = None
    encoding: str | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class SceneLayout:
    """Each role's column, and its unit where that is known."""

    source: str
    columns: dict[str, int]
    units: dict[str, str]


class NotAScene(InputError):
    """A file that was never meant as a scene, unlike one with a fault in it."""


class NoVehicles(NotAScene):
    """A scene of pedestrians, or of nobody."""


def _roles(text: str) -> dict[str, str]:
    return dict(pair.split("=") for pair in text.split())


def _sumo(prefix: str) -> tuple[str, str, str, str]:
    time = "timestep_time" if prefix else "time"
    needed = f"time={time} id={prefix}id x={prefix}x y={prefix}y"
    motion = f"heading={prefix}angle speed={prefix}speed class={prefix}type"
    rest = f"z={prefix}z lane={prefix}lane edge={prefix}edge"
    if prefix:
        return "SUMO", needed, f"{motion} {rest}", "time=s heading=compass"
    return "SUMO", f"{needed} {motion} _=pos", rest, "time=s heading=compass"


# Each source: the columns that give it away, those that it may have too, and units that are not SI.
_KNOWN = [
    # SUMO names all columns after the first road user that it writes, or with no prefix if asked.
    *map(_sumo, ("vehicle_", "person_", "")),
    (
        "INTERACTION",
        "time=timestamp_ms id=track_id x=x y=y class=agent_type _=frame_id",
        "scene=case_id vx=vx vy=vy heading=psi_rad",
        "time=ms heading=rad",
    ),
    (
        "NGSIM",
        "time=Frame_ID id=Vehicle_ID x=Local_X y=Local_Y",
        "scene=Location speed=v_Vel clock=Global_Time",
        "time=frames x=ft y=ft speed=fts",
    ),
    (
        "highD",
        "time=frame id=id x=x y=y box_x=width box_y=height vx=xVelocity vy=yVelocity",
        "",
        "time=frames",
    ),
    (
        "levelX",
        "time=frame id=trackId x=xCenter y=yCenter",
        "scene=recordingId vx=xVelocity vy=yVelocity heading=heading class=class",
        "time=frames heading=deg",
    ),
]

# For each role, the first of these names that a header has is taken.
_USUAL_NAMES = {
    "time": "time timestamp stamp t seconds frame frameid",
    "id": "id vehicleid trackid objectid agentid carid vehicle",
    "x": "x posx positionx",
    "y": "y posy positiony",
    "z": "z posz positionz",
    "scene": "scene sceneid",
    "vx": "vx velx velocityx xvelocity",
    "vy": "vy vely velocityy yvelocity",
    "speed": "speed velocity v",
    "heading": "heading yaw psi",
    "class": "class type agenttype objecttype category",
}
LENGTHS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": FOOT}
SPEEDS = {"ms": 1.0, "mps": 1.0, "kmh": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704, "fts": FOOT}
_UNITS: dict[str, Mapping[str, str]] = {
    "time": UNIT_OF_WORD,
    "heading": {"rad": "rad", "radians": "rad", "deg": "deg", "degrees": "deg"},
    **{role: {unit: unit for unit in LENGTHS} for role in ("x", "y", "z")},
    **{role: {unit: unit for unit in SPEEDS} for role in ("vx", "vy", "speed")},
}


def vehicle_column(names: Sequence[str]) -> int | None:
    """The column of vehicle ids, if `names` is the header of a scene table."""
    try:
        return find_scene_layout("", names, SceneHints()).columns["id"]
    except InputError:
        return None


def find_scene_layout(
    place: object, names: Sequence[str], hints: SceneHints, units: Sequence[str] = ()
) -> SceneLayout:
    """Give each column its role. `units` is the row of units under the header, if there is one."""
    layout = _known_layout(names) or _plain_layout(place, names, hints)
    columns, stated = layout.columns, layout.units
    for role, name in hints.columns.items():
        if (column := find_name(name, names, place, "column")) != columns.get(role):
            columns[role] = column
            if layout.source == "plain" or role in ("time", "heading"):
                stated.pop(role, None)
    for role, column in columns.items():
        words = _words(f"{names[column]} {units[column] if column < len(units) else ''}")
        endings = ("".join(words[cut:]) for cut in range(1, len(words)))
        if unit := next((_UNITS[role][end] for end in endings if end in _UNITS.get(role, ())), None):
            stated.setdefault(role, unit)
    if missing := [role for role in NEEDED if role not in columns]:
        raise NotAScene(
            f"{place}: not a scene table: it has no column for {listing(missing)}; "
            f"give --{missing[0]}-column one of {listing(names, 20)}"
        )
    if ("vx" in columns) != ("vy" in columns):
        raise InputError(f"{place}: it has only one of vx and vy; give --vx-column and --vy-column")
    if len({columns[role] for role in NEEDED}) < len(NEEDED):
        raise InputError(f"{place}: the time, id, x and y must be four different columns")
    return layout


def _known_layout(names: Sequence[str]) -> SceneLayout | None:
    places = {_key(name): column for column, name in enumerate(names)}
    for source, telling, optional, units in _KNOWN:
        if all(_key(name) in places for name in _roles(telling).values()):
            named = {**_roles(telling), **_roles(optional)}
            columns = {role: places[_key(name)] for role, name in named.items() if _key(name) in places}
            columns.pop("_", None)
            return SceneLayout(source, columns, _roles(units))
    return None


def _plain_layout(place: object, names: Sequence[str], hints: SceneHints) -> SceneLayout:
    taken = {find_name(name, names, place, "column") for name in hints.columns.values()}
    keys = {column: _key(name) for column, name in enumerate(names) if column not in taken}
    layout = SceneLayout("plain", {}, {})
    for role in [role for role in _USUAL_NAMES if role not in hints.columns]:
        for usual in _USUAL_NAMES[role].split():
            spellings = {usual + word: unit for word, unit in {"": "", **_UNITS.get(role, {})}.items()}
            found = [column for column, key in keys.items() if key in spellings]
            exact = [column for column in found if names[column] == usual]
            if len(exact or found) > 1:
                rivals = listing(names[column] for column in found)
                raise InputError(f"{place}: {rivals} could each be the {role} column; give --{role}-column")
            if found:
                layout.columns[role] = column = (exact or found)[0]
                if unit := "frames" if usual.startswith("frame") else spellings[keys[column]]:
                    layout.units[role] = unit
                break
    return layout


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", fold(name))


def _key(name: str) -> str:
    return "".join(_words(name))
