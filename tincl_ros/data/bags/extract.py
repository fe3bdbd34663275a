"""Bags in, one data set out."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from tincl_ros.cluster import map_items
from tincl_ros.data.bags.episodes import Extraction, read_episodes
from tincl_ros.data.bags.storage import DamagedBag
from tincl_ros.data.dataset import Dataset
from tincl_ros.data.merge import check_label, file_warnings, name_traces
from tincl_ros.data.paths import and_more
from tincl_ros.data.recording import Recording
from tincl_ros.data.scenes.cars import Extracted
from tincl_ros.errors import InputError, listing, log


def extract_bags(
    bags: Sequence[Path],
    extraction: Extraction,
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
    for damage in damages:
        log.warning(f"left out {damage}")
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
    traces = tuple(run.samples for run in runs)
    return Extracted(Dataset(traces, names, labels, settings.channels, settings.period, and_more(bags)))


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
