"""`tincl simulate`."""

import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

from typer import Option

from tincl_ros.cli.options import Channels, Output, Seed, comma_list
from tincl_ros.cli.progress import progress_bar
from tincl_ros.data.write import write_csv
from tincl_ros.errors import InputError
from tincl_ros.messages.topics import TRUTH
from tincl_ros.scenario.runs import PAPER_EPISODES, embedded_runs, simulate_runs
from tincl_ros.traffic.channels import DEFAULT_CHANNELS


def simulate(
    output: Output,
    episodes: Annotated[int, Option(help="The number of runs.")] = PAPER_EPISODES,
    seed: Seed = 0,
    channels: Channels = None,
    bag: Annotated[Path | None, Option(metavar="DIR", help="Also write the runs as a new bag.")] = None,
) -> None:
    """Write labelled runs of the crosswalk scenario, from the embedded simulator."""
    from tincl_ros.data.bags.types import blank_message
    from tincl_ros.data.bags.writer import write_bag
    from tincl_ros.scenario.broadcast import broadcast

    if bag and output.resolve().is_relative_to(bag.resolve()):
        raise InputError(f"{output}: the bag needs the folder {bag} to itself; write the runs elsewhere")
    # The bag opens first, so that a folder in its way is refused before anything is written.
    with write_bag(bag) if bag else nullcontext() as writer, progress_bar() as report:
        names = comma_list(channels) or DEFAULT_CHANNELS
        dataset = simulate_runs(episodes, seed, names, report=lambda done: report("Driving", done, episodes))
        write_csv(dataset, output)
        if writer:
            written = 0
            for cue in broadcast(embedded_runs(episodes, seed), blank_message):
                writer.write("/" + cue.topic.lstrip("/"), cue.message, cue.time)
                if cue.topic == TRUTH:
                    report("Writing the bag", written := written + 1, episodes)
    print(f"Wrote {episodes} runs to {output}" + (f" and {bag}" if bag else ""), file=sys.stderr)
