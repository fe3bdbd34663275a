"""Runs the benchmarks, and writes their tables and plots into the docs."""

import argparse
import logging
import os
from importlib import import_module
from pathlib import Path

from benchmarks.pages import machine, replace_block
from tincl_ros.errors import log

PAGES = {
    "accuracy": "benchmarks.md",
    "decisions": "benchmarks.md",
    "training": "benchmarks.md",
    "monitoring": "benchmarks.md",
    "node": "benchmarks.md",
    "fleet": "benchmarks.md",
    "paper": "paper.md",
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"of {', '.join(PAGES)}; by default, all"
    )
    sections = parser.parse_args().sections or list(PAGES)
    if strangers := [name for name in sections if name not in PAGES]:
        parser.error(f"no section {strangers[0]!r}; there are {', '.join(PAGES)}")
    needs_data = set(sections) - {"node", "fleet"}
    if needs_data and not (Path(os.environ.get("TINCL_DATA", "")) / "naval.mat").is_file():
        parser.error("TINCL_DATA must name the folder with naval.mat and ucr/; see docs/benchmarks.md")
    log.setLevel(logging.ERROR)
    for name in sections:
        print(f"## {name}", flush=True)
        text = f"{import_module(f'benchmarks.{name}').run()}\n\n{machine()}"
        replace_block(PAGES[name], name, text)
        print(text, end="\n\n", flush=True)


if __name__ == "__main__":
    main()
