"""`tincl simulate`."""

import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

from typer import Option

from tincl_ros.cli.options import Channels, Output, Seed, comma_list
from tincl_ros.cli.progress import progress_bar
from tincl_ros.data.write import write_dataset
from tincl_ros.data.write_table import check_output
from tincl_ros.errors import InputError
from tincl_ros.messages.topics import TRUTH
from tincl_ros.scenario.runs import PAPER_EPISODES, embedded_runs, simulate_runs
from tincl_ros.traffic.channels import DEFAULT_CHANNELS


def simulate(
    output: Output,
    world: Annotated[
        str,
        Option(
            help="crosswalk: labelled runs of two cars. highway: a scene table from SUMO, and its labels."
        ),
    ] = "crosswalk",
    episodes: Annotated[int, Option(help="The number of runs, or of cars on the highway.")] = PAPER_EPISODES,
    seed: Seed = 0,
    channels: Channels = None,
    bag: Annotated[Path | None, Option(metavar="DIR", help="Also write the runs as a new bag.")] = None,
) -> None:
    """Write simulated driving, with safe and aggressive drivers."""
    check_output(output)
    if world == "crosswalk":
        _crosswalk(output, episodes, seed, channels, bag)
    elif world != "highway":
        raise InputError(f"--world must be 'crosswalk' or 'highway', not {world!r}")
    elif bag or channels is not None:
        raise InputError(
            "--bag and --channels are for the crosswalk; `tincl extract` takes channels from a scene"
        )
    else:
        _highway(output, episodes, seed)


def _highway(output: Path, cars: int, seed: int) -> None:
    from tincl_ros.scenario.highway import labels_path, write_highway

    write_highway(output, cars, seed)
    print(f"Wrote {cars} cars to {output}, and their labels to {labels_path(output)}", file=sys.stderr)


def _crosswalk(output: Path, episodes: int, seed: int, channels: str | None, bag: Path | None) -> None:
    from tincl_ros.data.bags.writer import write_bag
    from tincl_ros.scenario.broadcast import broadcast

    if bag and output.resolve().is_relative_to(bag.resolve()):
        raise InputError(f"{output}: the bag needs the folder {bag} to itself; write the runs elsewhere")
    # The bag opens first, so that a folder in its way is refused before anything is written.
    with write_bag(bag) if bag else nullcontext() as writer, progress_bar() as report:
        names = comma_list(channels) or DEFAULT_CHANNELS
        dataset = simulate_runs(episodes, seed, names, report=lambda done: report("Driving", done, episodes))
        write_dataset(dataset, output)
        if writer:
            written = 0
            for cue in broadcast(embedded_runs(episodes, seed)):
                writer.write("/" + cue.topic.lstrip("/"), cue.type_name, cue.message, cue.time)
                if cue.topic == TRUTH:
                    report("Writing the bag", written := written + 1, episodes)
    print(f"Wrote {episodes} runs to {output}" + (f" and {bag}" if bag else ""), file=sys.stderr)
