"""`tincl extract`: bags or scene tables to a data set."""

import sys
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from tincl_ros.cli.options import Channels, Jobs, Output, Scheduler, comma_list, refuse_to_overwrite_input
from tincl_ros.cli.progress import progress_bar
from tincl_ros.data.bags.episodes import Extraction
from tincl_ros.data.bags.extract import extract_bags
from tincl_ros.data.bags.storage import find_bags, is_part_of_bag
from tincl_ros.data.files import once_each
from tincl_ros.data.merge import check_label
from tincl_ros.data.paths import visible_children
from tincl_ros.data.scenes.extract import RANGE, SCENE_CHANNELS, SceneExtraction, extract_scenes, scene_files
from tincl_ros.data.scenes.labels import read_labels
from tincl_ros.data.scenes.layouts import SceneHints
from tincl_ros.data.write import write_dataset
from tincl_ros.data.write_table import check_output
from tincl_ros.errors import InputError, log
from tincl_ros.messages import topics
from tincl_ros.sync.settings import Settings
from tincl_ros.traffic.state import twist_convention


def _for_bags(text: str, metavar: str | None = None) -> Any:
    return Option(help=text, metavar=metavar, rich_help_panel="Bags")


def _for_tables(text: str, metavar: str = "NAME") -> Any:
    return Option(help=text, metavar=metavar, rich_help_panel="Scene tables")


@dataclass(frozen=True)
class BagOptions:
    other: Annotated[str, _for_bags("The other car's Odometry topic.", "TOPIC")] = topics.OTHER
    objects: Annotated[str | None, _for_bags("An object list's topic, in place of --other.", "TOPIC")] = None
    ego_id: Annotated[
        int, _for_bags("Ego's id in that list. By default it is found by its place.", "ID")
    ] = -1
    twist: Annotated[
        str,
        _for_bags("The twist's axes: auto, body, carla or map. With pose, velocities come from positions."),
    ] = "auto"
    objects_twist: Annotated[str, _for_bags("The same for the object list.")] = "auto"
    start: Annotated[
        str | None,
        _for_bags("Step 0: first_sight, gate or signal. By default, signal if the bag announces episodes."),
    ] = None
    gate: Annotated[str | None, _for_bags("The region for --start gate.", "X0,X1,Y0,Y1")] = None
    gate_frame: Annotated[str, _for_bags("The gate's axes: map or ego.")] = Settings.gate_frame
    skip_damaged: Annotated[
        bool, Option("--skip-damaged", help="Go on past a bag that is damaged.", rich_help_panel="Bags")
    ] = False

    def extraction(self, ego: str | None, label: str | None, **settings: Any) -> Extraction:
        try:
            gate = tuple(map(float, comma_list(self.gate) or ()))
        except ValueError:
            raise InputError(
                f"--gate must be four numbers, x_min,x_max,y_min,y_max, not {self.gate!r}"
            ) from None
        start = self.start or ("gate" if gate else Settings.start)
        ego = topics.EGO if ego is None else ego
        for twist in self.twist, self.objects_twist:
            twist_convention(twist, ego)
        if self.objects:
            if self.other != topics.OTHER:
                raise InputError("give --other for one car or --objects for a list, but not both")
            settings = {"channels": SCENE_CHANNELS, "range": RANGE, **settings}
        return Extraction(
            ego,
            self.other,
            Settings(start=start, gate=gate, gate_frame=self.gate_frame, **settings),
            self.twist,
            label,
            follow_announcements=not (self.start or gate),
            objects=self.objects,
            objects_twist=self.objects_twist,
            ego_id=self.ego_id,
        )


@dataclass(frozen=True)
class TableOptions:
    time_column: Annotated[str | None, _for_tables("The column of times, or of frames.")] = None
    id_column: Annotated[str | None, _for_tables("The column that names the vehicle.")] = None
    x_column: Annotated[str | None, _for_tables("The column of x.")] = None
    y_column: Annotated[str | None, _for_tables("The column of y.")] = None
    z_column: Annotated[str | None, _for_tables("The column of heights.")] = None
    scene_column: Annotated[str | None, _for_tables("The column that names the scene.")] = None
    vx_column: Annotated[str | None, _for_tables("The column of velocities along x.")] = None
    vy_column: Annotated[str | None, _for_tables("The column of velocities along y.")] = None
    speed_column: Annotated[str | None, _for_tables("The column of speeds.")] = None
    heading_column: Annotated[str | None, _for_tables("The column of headings.")] = None
    class_column: Annotated[str | None, _for_tables("The column that tells pedestrians.")] = None
    time_unit: Annotated[str | None, _for_tables("s, ms, us, ns or days.", "UNIT")] = None
    frame_rate: Annotated[float | None, _for_tables("Frames a second, if times count frames.", "HZ")] = None
    heading_unit: Annotated[
        str | None, _for_tables("rad or deg from x towards y, or compass: degrees clockwise from y.", "UNIT")
    ] = None
    names: Annotated[str | None, _for_tables("The columns of a file with no header.", "NAME,...")] = None
    encoding: Annotated[str | None, _for_tables("The encoding of text files, such as cp1252.")] = None
    sheet: Annotated[str | None, _for_tables("The sheet of a workbook.")] = None

    def hints(self) -> SceneHints:
        given = {name: value for name, value in asdict(self).items() if value is not None}
        columns = {
            name.removesuffix("_column"): given.pop(name) for name in list(given) if name.endswith("_column")
        }
        return SceneHints(columns, **{**given, "names": comma_list(self.names)})


def extract(
    bags: Annotated[
        list[Path], Argument(metavar="INPUT...", help="Bags or scene tables, or folders of them.")
    ],
    output: Output,
    bag_options: BagOptions,
    table_options: TableOptions,
    ego: Annotated[
        str | None,
        Option(
            metavar="TOPIC|ID",
            help=f"In a bag, ego's Odometry topic; by default {topics.EGO}. "
            "In a table, a vehicle's id or all; by default each car is taken alone.",
        ),
    ] = None,
    reach: Annotated[
        float | None,
        Option("--range", metavar="METRES", help=f"How near ego a car must be. By default, {RANGE:g}."),
    ] = None,
    labels: Annotated[
        Path | None, Option(metavar="FILE", help="Cars' labels: id,label, and perhaps scene and start,end.")
    ] = None,
    label: Annotated[
        str | None, Option(help="The label wherever --labels and /tincl/truth give none.")
    ] = None,
    period: Annotated[
        float | None,
        Option(help=f"Seconds a step. By default, a table's own, and {Settings.period} for bags."),
    ] = None,
    channels: Channels = None,
    max_gap: Annotated[float, Option(help="Seconds without data that end a run.")] = Settings.max_gap,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Turn bags or scene tables into a data set, with no ROS installed."""
    if (label := (label or "").strip() or None) is not None:
        check_label(label, "--label")
    if is_part_of_bag(output):
        raise InputError(f"{output}: that is the name of a bag; the output is a CSV file, or Parquet")
    check_output(output)
    refuse_to_overwrite_input(output, bags if labels is None else [*bags, labels])
    chosen = tuple(comma_list(channels) or ()) or None
    given = {"period": period, "channels": chosen, "max_gap": max_gap, "range": reach}
    settings: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    car_labels = None if labels is None else read_labels(labels, table_options.encoding)
    warnings: list[str] = []
    with progress_bar() as progress:
        where: dict[str, Any] = {"jobs": jobs, "scheduler": scheduler, "progress": progress}
        if _are_tables(bags):
            _refuse_given(bag_options, "bags")
            if reach is not None and ego is None:
                raise InputError("--range is measured from ego; give --ego a vehicle's id, or all")
            from_tables = SceneExtraction(ego, hints=table_options.hints(), **settings)
            dataset, starts = extract_scenes(bags, from_tables, car_labels, label, **where)
        else:
            _refuse_given(table_options, "scene tables")
            if labels is not None and not bag_options.objects:
                raise InputError("--labels names cars by their ids, so with bags it needs --objects")
            from_bags = bag_options.extraction(ego, label, **settings)
            found = once_each(find_bags(bags), warnings)
            dataset, starts = extract_bags(
                found, from_bags, car_labels, skip_damaged=bag_options.skip_damaged, **where
            )
    write_dataset(dataset, output, starts=starts)
    for warning in warnings:
        log.warning(warning)
    steps = sum(trace.shape[1] for trace in dataset.traces)
    print(
        f"Wrote {len(dataset)} run(s), {steps} steps of {dataset.period:g} s in all, to {output}",
        file=sys.stderr,
    )


def _are_tables(paths: list[Path]) -> bool:
    tables = [path for path in paths if not _holds_bags(path) and scene_files(path)]
    if tables and (other := next((path for path in paths if path not in tables), None)):
        cause = f"no scene table, as {tables[0]} is; extract bags and tables apart"
        raise InputError(f"{other}: {cause if other.exists() else 'no such file or folder'}")
    return bool(tables)


def _holds_bags(path: Path) -> bool:
    return path.is_dir() and (find_bags([path]) != [path] or any(map(is_part_of_bag, visible_children(path))))


def _refuse_given(options: BagOptions | TableOptions, inputs: str) -> None:
    defaults = asdict(type(options)())
    for name, value in asdict(options).items():
        if value != defaults[name]:
            raise InputError(f"--{name.replace('_', '-')} is for {inputs}, and the input is not that")
