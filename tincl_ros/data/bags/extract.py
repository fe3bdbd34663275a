"""Bags in, one data set out."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from tincl_ros.cluster import map_items
from tincl_ros.data.bags.episodes import Extraction, read_episodes
from tincl_ros.data.dataset import Dataset
from tincl_ros.data.merge import check_label, file_warnings, name_traces
from tincl_ros.data.paths import and_more
from tincl_ros.data.recording import Recording
from tincl_ros.errors import InputError, listing, log


def extract_dataset(
    bags: Sequence[Path],
    extraction: Extraction,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str, int, int], None] = lambda task, done, total: None,
) -> Dataset:
    """The episodes of all `bags`, in order. A cluster's workers must see each bag at the same path."""
    # A worker has a working folder of its own.
    paths = bags if scheduler is None else [bag.absolute() for bag in bags]
    recordings: list[Recording] = []
    progress("Bags", 0, len(bags))
    for recording in map_items(
        partial(read_episodes, extraction=extraction), paths, jobs=jobs, scheduler=scheduler
    ):
        recordings.append(recording)
        progress("Bags", len(recordings), len(bags))
    labelled = any(run.label is not None for recording in recordings for run in recording.runs)
    for recording in recordings:
        if labelled:
            _keep_labelled(recording)
        else:
            recording.warnings.append(
                "no /tincl/truth and no --label, so the runs serve to predict, not to train"
            )
    names = name_traces(recordings)
    runs = [run for recording in recordings for run in recording.runs]
    labels = tuple(str(run.label) for run in runs) if labelled else None
    settings = extraction.settings
    for warning in file_warnings(recordings):
        log.warning(warning)
    return Dataset(
        tuple(run.samples for run in runs), names, labels, settings.channels, settings.period, and_more(bags)
    )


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
