"""The options of the commands that train."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

from tincl_ros.cli.options import Jobs, Scheduler, Seed


def _option(text: str, *flags: str) -> Any:
    return Option(*flags, help=text, rich_help_panel="Training")


@dataclass(frozen=True)
class Training:
    method: Annotated[str, _option("boosted, or paper.")] = "boosted"
    times: Annotated[
        str | None,
        _option("Decision times: analysis, all, or steps such as 12,20. By default the method chooses."),
    ] = None
    weights: Annotated[str, _option("learned, or uniform.")] = "learned"
    depth: Annotated[int, _option("The depth of the trees.")] = 2
    derived: Annotated[
        bool | None,
        _option("Add channels such as d_speed. By default, for boosted.", "--derived/--no-derived"),
    ] = None
    horizon: Annotated[
        int | None, _option("The last step. By default, the one that 95% of traces reach.")
    ] = None
    max_formulas: Annotated[int | None, _option("Keep at most this many formulas.")] = None
    risk: Annotated[float | None, _option("Decide only where at most this share of decisions is wrong.")] = (
        None
    )
    seed: Seed = 0
    jobs: Jobs = None
    scheduler: Scheduler = None
