"""Tables and plots, and their place in the docs."""

import platform
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from tincl_ros.atomic import atomic_text
from tincl_ros.cluster import core_count

DOCS = Path(__file__).parents[1] / "docs"
# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7"]

Row = Sequence[object]


def table(header: Row, rows: Iterable[Row]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(_cell, line)) + " |" for line in lines)


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:.4f}" if abs(value) < 1 else f"{value:.3g}" if abs(value) < 1000 else f"{value:,.0f}"


def imcr_plot(name: str, curves: Mapping[str, Mapping[str, ArrayLike]], columns: int) -> str:
    """Draw a panel for each data set, and give the line that shows the picture in a page."""
    rows = -(-len(curves) // columns)
    figure = Figure(figsize=(11, 1 + 2.4 * rows), layout="constrained")
    for number, (title, by_method) in enumerate(curves.items(), 1):
        axes = figure.add_subplot(rows, columns, number)
        for colour, (method, curve) in zip(COLOURS, by_method.items(), strict=False):
            axes.plot(np.asarray(curve), color=colour, label=method, drawstyle="steps-post", linewidth=1.2)
        axes.set(title=title, xlabel="step", ylabel="error", ylim=(-0.01, 0.6))
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False
    )
    figure.savefig(DOCS / "images" / f"{name}.png", dpi=80)
    return f"![The error at each step](images/{name}.png)"


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    processor = model[1] if model else platform.machine()
    return f"Measured on {core_count(None)} cores ({processor}), Python {platform.python_version()}."


def replace_block(page: str, name: str, text: str) -> None:
    """Put `text` between the page's `<!-- name -->` and `<!-- /name -->`."""
    before, rest = (DOCS / page).read_text().split(f"<!-- {name} -->")
    _, after = rest.split(f"<!-- /{name} -->")
    with atomic_text(DOCS / page) as stream:
        stream.write(f"{before}<!-- {name} -->\n{text}\n<!-- /{name} -->{after}")
