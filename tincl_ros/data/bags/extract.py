"""Bags in, one data set out."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import cast

from tincl_ros.cluster import map_items
from tincl_ros.data.bags.episodes import BagRun, Extraction, read_episodes
from tincl_ros.data.bags.storage import DamagedBag, bag_name
from tincl_ros.data.dataset import Dataset
from tincl_ros.data.merge import check_label, file_warnings, name_traces
from tincl_ros.data.paths import and_more
from tincl_ros.data.recording import Recording, Run
from tincl_ros.data.scenes.cars import CarRun, Extracted, car_dataset, distinct_scene_names
from tincl_ros.data.scenes.labels import CarLabels, label_runs
from tincl_ros.errors import InputError, listing, log
from tincl_ros.sync.settings import Settings


def extract_bags(
    bags: Sequence[Path],
    extraction: Extraction,
    labels: CarLabels | None = None,
    *,
    skip_damaged: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str, int, int], None] = lambda task, done, total: None,
) -> Extracted:
    """The episodes of all `bags`, in order. A cluster's workers must see each bag at the same path."""
    # A worker has a working folder of its own.
    paths = bags if scheduler is None else [bag.absolute() for bag in bags]
    read = partial(_read_unless_damaged if skip_damaged else read_episodes, extraction=extraction)
    results: list[Recording | DamagedBag] = []
    progress("Bags", 0, len(bags))
    for result in map_items(read, paths, jobs=jobs, scheduler=scheduler):
        results.append(result)
        progress("Bags", len(results), len(bags))
    recordings = [result for result in results if isinstance(result, Recording)]
    damages = [
        str(result).partition("; `tincl extract")[0] for result in results if isinstance(result, DamagedBag)
    ]
    if not recordings:
        raise InputError(f"no bag is left once the damaged ones are skipped: {damages[0]}")
    has_truths = any(run.label is not None for recording in recordings for run in recording.runs)
    for recording in recordings if labels is None else ():
        if has_truths:
            _keep_labelled(recording)
        else:
            recording.warnings.append(
                "no /tincl/truth and no --label, so the runs serve to predict, not to train"
            )
    warnings = [*(f"left out {damage}" for damage in damages), *file_warnings(recordings)]
    if extraction.objects:
        extracted = _of_lists(recordings, extraction.settings, labels, and_more(bags), warnings)
    else:
        extracted = Extracted(_of_pairs(recordings, extraction.settings, and_more(bags)))
    for warning in warnings:
        log.warning(warning)
    return extracted


def _of_pairs(recordings: Sequence[Recording], settings: Settings, source: str) -> Dataset:
    names = name_traces(recordings)
    runs = [run for recording in recordings for run in recording.runs]
    labels = None if runs[0].label is None else tuple(str(run.label) for run in runs)
    changes = tuple(map(_changes, runs))
    traces = tuple(run.samples for run in runs)
    return Dataset(
        traces,
        names,
        labels,
        settings.channels,
        settings.period,
        source,
        label_changes=changes if any(changes) else None,
    )


def _of_lists(
    recordings: Sequence[Recording],
    settings: Settings,
    labels: CarLabels | None,
    source: str,
    warnings: list[str],
) -> Extracted:
    """Each bag is a scene."""
    renamings = distinct_scene_names(
        [(recording.path, [bag_name(recording.path)]) for recording in recordings]
    )
    runs = [
        CarRun(run.samples, scene, None, run.car, run.start, run.label, _changes(run))
        for recording, renaming in zip(recordings, renamings, strict=True)
        for scene in renaming.values()
        for run in cast(list[BagRun], recording.runs)
    ]
    cars = dict.fromkeys((run.scene, run.car) for run in runs)
    runs = label_runs(runs, cars, labels, settings.period, warnings)
    return car_dataset(runs, settings.channels, settings.period, source)


def _changes(run: Run) -> tuple[tuple[int, str], ...]:
    return tuple((int(step), label) for step, label in run.label_changes)


def _read_unless_damaged(path: Path, extraction: Extraction) -> Recording | DamagedBag:
    try:
        return read_episodes(path, extraction)
    except DamagedBag as error:
        return error


def _keep_labelled(recording: Recording) -> None:
    unlabelled = [run.name for run in recording.runs if run.label is None]
    if len(unlabelled) == len(recording.runs):
        raise InputError(
            f"{recording.path}: it has no labels on /tincl/truth, as other bags do; give --label"
        )
    if unlabelled:
        recording.warnings.append(f"left out {listing(unlabelled)}, with no label; --label would keep them")
    recording.runs = [run for run in recording.runs if run.label is not None]
    for run in recording.runs:
        check_label(str(run.label), recording.path)
