"""`tincl extract`: bags to a data set."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tincl_ros.cli.options import Channels, Jobs, Output, Scheduler, comma_list
from tincl_ros.cli.progress import progress_bar
from tincl_ros.errors import InputError, log
from tincl_ros.messages import topics
from tincl_ros.sync.settings import Settings
from tincl_ros.traffic.state import twist_convention


def extract(
    bags: Annotated[list[Path], Argument(metavar="BAG...", help="Bags, or folders of bags.")],
    output: Output,
    ego: Annotated[str, Option(metavar="TOPIC", help="Ego's Odometry topic.")] = topics.EGO,
    other: Annotated[str, Option(metavar="TOPIC", help="The other car's Odometry topic.")] = topics.OTHER,
    label: Annotated[str | None, Option(help="The label of episodes with none on /tincl/truth.")] = None,
    period: Annotated[float, Option(help="Seconds a step.")] = Settings.period,
    channels: Channels = None,
    twist: Annotated[str, Option(help="The twist's axes: auto, body, carla or map.")] = "auto",
    start: Annotated[
        str | None,
        Option(help="Step 0: first_sight, gate or signal. By default, signal if the bag announces episodes."),
    ] = None,
    gate: Annotated[str | None, Option(metavar="X0,X1,Y0,Y1", help="The region for --start gate.")] = None,
    gate_frame: Annotated[str, Option(help="The gate's axes: map or ego.")] = Settings.gate_frame,
    max_gap: Annotated[float, Option(help="Seconds without data that end an episode.")] = Settings.max_gap,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Turn bags into a data set, with no ROS installed."""
    from tincl_ros.data.bags.episodes import Extraction
    from tincl_ros.data.bags.extract import extract_dataset
    from tincl_ros.data.bags.storage import find_bags, is_part_of_bag
    from tincl_ros.data.files import once_each
    from tincl_ros.data.merge import check_label
    from tincl_ros.data.write import write_csv

    settings = Settings(
        period=period,
        channels=tuple(comma_list(channels) or Settings.channels),
        start=start or ("gate" if gate else Settings.start),
        max_gap=max_gap,
        gate=_bounds(gate),
        gate_frame=gate_frame,
    )
    twist_convention(twist, ego)
    label = (label or "").strip() or None
    if label is not None:
        check_label(label, "--label")
    if is_part_of_bag(output):
        raise InputError(f"{output}: that is the name of a bag; the output is a CSV file")
    extraction = Extraction(ego, other, settings, twist, label, follow_announcements=not (start or gate))
    warnings: list[str] = []
    with progress_bar() as progress:
        found = once_each(find_bags(bags), warnings)
        dataset = extract_dataset(found, extraction, jobs=jobs, scheduler=scheduler, progress=progress)
    write_csv(dataset, output)
    for warning in warnings:
        log.warning(warning)
    steps = sum(trace.shape[1] for trace in dataset.traces)
    print(f"Wrote {len(dataset)} run(s), {steps} steps of {period:g} s in all, to {output}", file=sys.stderr)


def _bounds(gate: str | None) -> tuple[float, ...]:
    try:
        return tuple(map(float, comma_list(gate) or ()))
    except ValueError:
        raise InputError(f"--gate must be four numbers, x_min,x_max,y_min,y_max, not {gate!r}") from None
