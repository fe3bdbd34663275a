"""Runs the benchmarks, and writes their tables and plots into the docs."""

import argparse
import logging
import os
from importlib import import_module
from pathlib import Path

from benchmarks.pages import machine, replace_block
from tincl_ros.errors import log

IN_BENCHMARKS = [
    "driving",
    "driving_seeds",
    "traffic",
    "rolling",
    "crosswalk",
    "risk",
    "accuracy",
    "decisions",
]
IN_BENCHMARKS += ["monitoring", "node", "training", "fleet", "reading", "scenes"]
PAGES = {**dict.fromkeys(IN_BENCHMARKS, "benchmarks.md"), "paper": "paper.md"}
WITHOUT_DATA = {"crosswalk", "risk", "node", "fleet", "reading", "scenes"}


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"of {', '.join(PAGES)}; by default, all"
    )
    sections = parser.parse_args().sections or list(PAGES)
    if strangers := [name for name in sections if name not in PAGES]:
        parser.error(f"no section {strangers[0]!r}; there are {', '.join(PAGES)}")
    needs_data = set(sections) - WITHOUT_DATA
    if needs_data and not (Path(os.environ.get("TINCL_DATA", "")) / "naval.mat").is_file():
        parser.error("TINCL_DATA must name the folder of data; see docs/benchmarks.md")
    log.setLevel(logging.ERROR)
    for name in sections:
        print(f"## {name}", flush=True)
        text = import_module(f"benchmarks.{name}").run()
        replace_block(PAGES[name], name, text)
        replace_block("benchmarks.md", "machine", machine())
        print(text, end="\n\n", flush=True)


if __name__ == "__main__":
    main()
