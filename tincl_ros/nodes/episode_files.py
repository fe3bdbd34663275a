"""The collector's folder: one file an episode, each whole, none ever overwritten."""

import os
import re
from pathlib import Path

from tincl_ros.data.dataset import Dataset
from tincl_ros.data.write import write_dataset
from tincl_ros.episodes.recorder import RecordedEpisode
from tincl_ros.errors import InputError
from tincl_ros.sync.settings import Settings

# Readers pass over such a file, which would otherwise keep a folder of labelled runs from training.
SET_ASIDE = ".unlabelled"
_FILE_NAME = re.compile(r"(\d+)_(.*)\.csv")


class EpisodeFiles:
    """Names files `NUMBER_NAME.csv`, counting on from those already there."""

    def __init__(self, folder: str, settings: Settings, several_cars: bool) -> None:
        self._folder = Path(folder)
        self._settings = settings
        self._several_cars = several_cars
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            found = [match for name in os.listdir(folder) if (match := _FILE_NAME.match(name))]
        except OSError as error:
            cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
            raise InputError(f"{folder}: cannot use it as the output folder: {cause}") from error
        if not os.access(folder, os.W_OK | os.X_OK):
            raise InputError(f"{folder}: cannot use it as the output folder: it is not writable")
        self._number = max((int(match[1]) for match in found), default=0) + 1
        self._names = {match[2] for match in found}

    def write(self, episode: RecordedEpisode, set_aside: bool) -> Path:
        """Raises InputError if the disk refuses, and then leaves no file."""
        parts = [episode.name or "episode", *([episode.car] if self._several_cars else [])]
        name = re.sub(r"[^A-Za-z0-9_.-]+", "_", " ".join(parts))[:100]
        while True:
            stem = f"{self._number:06d}_{name}"
            path = self._folder / f"{stem}.csv{SET_ASIDE * set_aside}"
            # A trace has its announced name, unless that would be the second of the name in the folder.
            trace = name if episode.name and name not in self._names else stem
            labels = None if episode.label is None else (episode.label,)
            changes = (episode.label_changes,) if episode.label_changes else None
            channels, period = self._settings.channels, self._settings.period
            dataset = Dataset((episode.samples,), (trace,), labels, channels, period, label_changes=changes)
            try:
                write_dataset(dataset, path, overwrite=False)
            except FileExistsError:
                self._number += 1
                continue
            self._number += 1
            self._names.add(name)
            return path
