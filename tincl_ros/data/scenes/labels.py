"""A labels file: a label for each car, or for intervals of its time."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tincl_ros.data.merge import check_label
from tincl_ros.data.names import fold, label_spellings
from tincl_ros.data.paths import reading
from tincl_ros.data.readers.tables import open_table
from tincl_ros.data.recording import Hints
from tincl_ros.data.scenes.cars import CarRun
from tincl_ros.data.scenes.rows import SceneRows, read_rows
from tincl_ros.data.scenes.table import run_bounds
from tincl_ros.errors import InputError, listing
from tincl_ros.sync.resample import slack_seconds

_COLUMNS = ("id", "label", "scene", "start", "end")
# A scene, or "" for every scene, and a vehicle's id.
Car = tuple[str, str]


class Interval(NamedTuple):
    """Both ends are in it."""

    start: float
    end: float
    label: str
    line: int

    @property
    def is_whole(self) -> bool:
        return self.start == -math.inf and self.end == math.inf


@dataclass(frozen=True)
class CarLabels:
    """Each car's intervals, in the order in which they override each other."""

    path: Path
    intervals: dict[Car, list[Interval]]
    warnings: list[str]

    def check_cars(self, cars: Collection[Car], warnings: list[str]) -> None:
        """Name the labelled cars that the scenes lack."""
        scenes_of = defaultdict(list)
        for scene, car in cars:
            scenes_of[car].append(scene)
        lacking = [
            f"{scene}/{car}" if scene else car
            for scene, car in self.intervals
            if not (scene in scenes_of[car] if scene else scenes_of[car])
        ]
        if len(lacking) == len(self.intervals):
            there = listing("/".join(car) for car in cars)
            raise InputError(f"{self.path}: it labels {listing(lacking)}, and the scenes have only {there}")
        if lacking:
            warnings.append(f"{self.path}: no scene has the labelled vehicle(s) {listing(lacking, 20)}")
        if shared := [car for scene, car in self.intervals if not scene and len(scenes_of[car]) > 1]:
            warnings.append(
                f"{self.path}: it names no scene for {listing(shared)}, which several scenes have; "
                "all get the label"
            )

    def apply(self, runs: Sequence[CarRun], period: float, warnings: list[str]) -> list[CarRun]:
        """The stretches of `runs` that have a label. The file's override those that the runs come with."""
        known = {interval.label for own in self.intervals.values() for interval in own}
        spelling = label_spellings({run.label for run in runs if run.label}, sorted(known))
        for run in runs:
            run.label = spelling.get(run.label or "")
        labelled = [piece for run in runs for piece in self._pieces(run, period)]
        if not labelled:
            raise InputError(
                f"{self.path}: none of the runs has a label in it; start and end are the scene's seconds"
            )
        steps, kept = (sum(run.samples.shape[1] for run in some) for some in (runs, labelled))
        if kept < steps:
            warnings.append(
                f"{self.path}: left out {steps - kept} of {steps} steps, which it does not label; "
                "--label would keep them"
            )
        return labelled

    def _pieces(self, run: CarRun, period: float) -> Iterator[CarRun]:
        own = [*self.intervals.get(("", run.car), ()), *self.intervals.get((run.scene, run.car), ())]
        if own and own[-1].is_whole:
            run.label, run.label_changes = own[-1].label, ()
        if not own or own[-1].is_whole:
            yield from [run] * (run.label is not None)
            return
        times, slack = run.start + period * np.arange(run.samples.shape[1]), slack_seconds(period)
        labels = np.full(len(times), run.label, object)
        for step, label in run.label_changes:
            labels[step:] = label
        for start, end, label, _ in own:
            labels[np.searchsorted(times, start - slack) : np.searchsorted(times, end + slack)] = label
        for begin, end in pairwise(run_bounds(labels.astype(bool)).tolist()):
            if (piece := labels[begin:end])[0] is not None:
                changes = tuple((step, piece[step]) for step in run_bounds(piece)[1:-1].tolist())
                samples, start = run.samples[:, begin:end], float(times[begin])
                yield replace(run, samples=samples, start=start, label=piece[0], label_changes=changes)


def label_runs(
    runs: list[CarRun], cars: Collection[Car], labels: CarLabels | None, period: float, warnings: list[str]
) -> list[CarRun]:
    """`runs` with the file's labels, if there is one. `cars` are all that the scenes have."""
    if labels is None:
        return runs
    warnings += labels.warnings
    labels.check_cars(cars, warnings)
    return labels.apply(runs, period, warnings)


def read_labels(path: Path, encoding: str | None = None) -> CarLabels:
    if not path.exists():
        raise InputError(f"{path}: no such file")
    with (
        reading(path, "a labels file"),
        open_table(path, Hints(encoding=encoding, trace_column="id")) as table,
    ):
        columns = {fold(name): column for column, name in enumerate(table.names) if fold(name) in _COLUMNS}
        if not {"id", "label"} <= set(columns) or ("start" in columns) != ("end" in columns):
            raise InputError(
                f"{path}: a labels file has the columns id,label, and may have scene and start,end; "
                f"it has {listing(table.names, 20)}"
            )
        intervals = _intervals(read_rows(table, columns))
        if not intervals:
            raise InputError(f"{path}: it holds no labels")
        return CarLabels(path, intervals, [f"{path}: {warning}" for warning in table.warnings])


def _intervals(rows: SceneRows) -> dict[Car, list[Interval]]:
    def cells(role: str) -> list[str]:
        texts = rows.texts.get(role)
        return (
            [texts.values[code] if code >= 0 else "" for code in texts.codes] if texts else [""] * len(rows)
        )

    def times(role: str, missing: float) -> list[float]:
        values = rows.numbers.get(role, np.full(len(rows), np.nan))
        return np.where(np.isnan(values), missing, values).tolist()

    spelling = label_spellings(cells("label"))
    intervals = defaultdict(list)
    for scene, car, label, start, end, line in zip(
        *map(cells, ("scene", "id", "label")),
        times("start", -math.inf),
        times("end", math.inf),
        rows.lines.tolist(),
        strict=True,
    ):
        if label and not car:
            raise InputError(f"{rows.place(line)}: the row has no id")
        if start > end:
            raise InputError(
                f"{rows.place(line)}: the interval ends at {end:g}, before its start at {start:g}"
            )
        if label:
            check_label(label, rows.place(line))
            intervals[scene, car].append(Interval(start, end, spelling[label], line))
    for (_, car), own in intervals.items():
        own.sort(key=lambda interval: (not interval.is_whole, interval.start, interval.end))
        _refuse_overlaps(rows, car, own)
    return dict(intervals)


def _refuse_overlaps(rows: SceneRows, car: str, intervals: Sequence[Interval]) -> None:
    """An interval may override the car's own label, and may begin where another ends."""
    longest = intervals[0]
    for interval in intervals[1:]:
        alike = interval.is_whole == longest.is_whole
        if alike and interval.start < longest.end and interval.label != longest.label:
            raise InputError(
                f"{rows.place(interval.line)}: vehicle {car!r} is {interval.label!r} here, "
                f"and at the same time {longest.label!r} on line {longest.line}"
            )
        if not alike or interval.end > longest.end:
            longest = interval
