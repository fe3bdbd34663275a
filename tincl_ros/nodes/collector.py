"""Records what ego sees of the other cars, one labelled CSV file an episode."""

import time
from collections.abc import Callable
from types import SimpleNamespace

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node

from tincl_ros.errors import InputError
from tincl_ros.messages import topics, wire
from tincl_ros.model.predictor import UNKNOWN
from tincl_ros.nodes.episode_files import EpisodeFiles
from tincl_ros.nodes.inputs import Inputs
from tincl_ros.nodes.parameters import Parameter, declare, names, number, path, text
from tincl_ros.nodes.tracking_parameters import TRACKING_PARAMETERS, tracking_settings
from tincl_ros.nodes.watch import GIVE_UP_AFTER, Watch
from tincl_ros.sync.settings import Settings
from tincl_ros.tracking.events import Event, Fault
from tincl_ros.tracking.recorder import Recorder, Recording
from tincl_ros.traffic.state import nanoseconds

PARAMETERS = (
    Parameter("output", path, None, "The folder for the episodes."),
    Parameter("label", text, "", "The label of every episode for which the scenario announces none."),
    Parameter("period", number, Settings.period, "Seconds from one sample to the next.", above=0),
    Parameter("channels", names, Settings.channels, "What a sample holds."),
    *TRACKING_PARAMETERS,
)

# While the disk refuses, this many episodes wait in memory, and are tried again every so many seconds.
MOST_UNSAVED = 1000
RETRY_AFTER = 1.0


def run(node: Node, stopping: Callable[[], bool]) -> None:
    given = declare(node, PARAMETERS)
    if given.label.strip().lower() == UNKNOWN:
        raise InputError(f"the label {UNKNOWN!r} is reserved for a predictor that does not know yet")
    collector = Collector(node, given)
    node.get_logger().info(
        f"recording {', '.join(given.channels)} every {given.period:g} s to {given.output}"
    )
    try:
        collector.watch.spin(collector, stopping, GIVE_UP_AFTER)
        collector.watch.inputs.drain()
    finally:
        collector.close()


class Collector:
    def __init__(self, node: Node, given: SimpleNamespace) -> None:
        settings = tracking_settings(given, given.period, given.channels)
        self._logger = node.get_logger()
        self._output = given.output
        inputs = Inputs(node)
        self._truth = inputs.add(DiagnosticArray, topics.TRUTH, self._on_truth)
        self.watch = Watch(node, inputs, given, settings, announced=True)
        self._files = EpisodeFiles(given.output, settings, bool(given.other_topics or given.objects_topic))
        self._recorder = Recorder(self.watch.tracker, given.label.strip() or None)
        self._has_heard_truth = False
        self._unsaved: list[Recording] = []
        self._retry_at = 0.0
        self._saved = 0

    def take(self, events: list[Event]) -> None:
        self._recorder.take(events, time.monotonic())

    def tick(self, now: float) -> dict[str, int]:
        self._unsaved += self._recorder.finished(now, self._truth.is_published)
        if now >= self._retry_at and self._save():
            self._retry_at = time.monotonic() + RETRY_AFTER
        if len(self._unsaved) > MOST_UNSAVED:
            del self._unsaved[MOST_UNSAVED:]
            cause = f"{MOST_UNSAVED} episodes are waiting for the disk, and later ones are lost"
            self.watch.health.report(Fault(self._output, "backlog", cause), wire.ERROR)
        return {"saved": self._saved, "unsaved": len(self._unsaved)}

    def close(self) -> None:
        """Save the episodes in progress too."""
        self._unsaved += self._recorder.flush()
        if cause := self._save():
            raise InputError(
                f"{self._output}: {len(self._unsaved)} of the episodes could not be saved: {cause}"
            )

    def _on_truth(self, message: DiagnosticArray) -> None:
        self._has_heard_truth = True
        for status in message.status:
            label = status.message.strip()
            if label.lower() in ("", UNKNOWN):
                self.watch.report(Fault(self._truth.name, "label", f"{status.message!r} cannot be a label"))
            else:
                self._recorder.truth(nanoseconds(message.header.stamp), status.name, label)

    def _save(self) -> str:
        """Write all that is waiting, and return why some of it could not be, if so."""
        while self._recorder.faults:
            self.watch.report(self._recorder.faults.pop(0))
        waiting, self._unsaved, cause = self._unsaved, [], ""
        for recording in waiting:
            try:
                self._write(recording)
            except InputError as error:
                self._unsaved.append(recording)
                cause = str(error).rpartition(": ")[2]
        if cause:
            fault = Fault(
                self._output, "disk", f"cannot write: {cause}; episodes wait in memory until it can"
            )
            self.watch.health.report(fault, wire.ERROR)
        return cause

    def _write(self, recording: Recording) -> None:
        file = self._files.write(recording, set_aside=recording.label is None and self._has_heard_truth)
        self._saved += 1
        self._logger.info(
            f"saved {file.name}: {recording.label or 'no label'}, {recording.samples.shape[1]} steps"
        )
        if recording.label is None:
            cause = f"an episode has no label: set the parameter label, or publish {self._truth.name}"
            self.watch.report(Fault(self._output, "unlabelled", cause))
