"""What the predictor publishes."""

from collections.abc import Sequence

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from std_msgs.msg import String

from tincl_ros.episodes.events import Episode, Step
from tincl_ros.messages import topics
from tincl_ros.messages.detections import DETECTION_ARRAY, detection_array
from tincl_ros.messages.diagnostics import OK, STALE, WARN, status_table
from tincl_ros.messages.standard import string_message
from tincl_ros.model.decision import NONE, Predictions
from tincl_ros.model.model import UNKNOWN
from tincl_ros.model.monitors import Monitors
from tincl_ros.nodes.cars import Car
from tincl_ros.nodes.transport.subscriptions import DEPTH, is_installed, message_class


class Outputs:
    """Builds nothing for a topic that has no subscriber, but for the label."""

    def __init__(self, node: Node, monitors: Monitors) -> None:
        self._monitors = monitors
        self._labels = monitors.model.labels
        self._label_messages = {label: string_message(label) for label in (*self._labels, UNKNOWN)}
        self._label = node.create_publisher(String, topics.LABEL, DEPTH)
        self._predictions = node.create_publisher(DiagnosticArray, topics.PREDICTIONS, DEPTH)
        self._detections = None
        if is_installed(DETECTION_ARRAY):
            self._detections = node.create_publisher(message_class(DETECTION_ARRAY), topics.DETECTIONS, DEPTH)
        self._labelled: Episode | None = None

    def label(self, nearest: Car, is_old: bool) -> None:
        """A label has no stamp, so an old one must not go out at all."""
        self._label.publish(self._label_messages[UNKNOWN if is_old else nearest.label])
        self._labelled = nearest.episode

    def predictions(self, step: Step, found: Predictions, unfamiliar: Sequence[str], is_old: bool) -> None:
        if self._predictions.get_subscription_count():
            levels = [STALE if is_old else WARN if why else OK for why in unfamiliar]
            # Reasons are most of the work, and leaving them out is how the node catches up.
            reasons = [("", "")] * len(levels) if is_old else self._monitors.reasons(step.episodes)
            self._publish(step.scene.stamp, levels, step.scene.ids, found, reasons, unfamiliar)
        if self._detections and self._detections.get_subscription_count():
            self._detections.publish(detection_array(step.scene, self._labels, found.probabilities))

    def lost(self, cars: Sequence[Car], *, only_their_ids: bool = False) -> None:
        if not only_their_ids and any(car.episode is self._labelled for car in cars):
            self._label.publish(self._label_messages[UNKNOWN])
        if not (cars and self._predictions.get_subscription_count()):
            return
        stamp, count = max(car.step.scene.stamp for car in cars), len(cars)
        nothing = unknown(len(self._labels), np.full(count, -1), np.zeros(count, bool))
        self._publish(
            stamp, [STALE] * count, [car.name for car in cars], nothing, [("", "")] * count, [""] * count
        )

    def _publish(
        self,
        stamp: int,
        levels: Sequence[int],
        names: Sequence[str],
        found: Predictions,
        reasons: Sequence[tuple[str, str]],
        unfamiliar: Sequence[str],
    ) -> None:
        labels, words, decisions = found.labels.tolist(), (*self._labels, UNKNOWN), (*self._labels, "")
        stl, sentences = zip(
            *(("", "") if x == NONE else why for x, why in zip(labels, reasons, strict=True)), strict=True
        )
        values = {
            "step": list(map(str, found.steps.tolist())),
            "score": list(map(repr, found.scores.tolist())),
            "confidence": list(map(repr, found.confidence.tolist())),
            "decision": [decisions[decision] for decision in found.decisions.tolist()],
            "reason": stl,
            "expired": ["true" if has_expired else "false" for has_expired in found.expired.tolist()],
            "unfamiliar": unfamiliar,
            "sentence": sentences,
        }
        for label, chances in zip(self._labels, found.probabilities.T.tolist(), strict=True):
            values[f"p_{label}"] = list(map(repr, chances))
        self._predictions.publish(status_table(stamp, levels, names, [words[x] for x in labels], values))


def unknown(labels: int, steps: np.ndarray, expired: np.ndarray) -> Predictions:
    """Predictions that say nothing, for a model with so many labels."""
    none, zero, even = (
        np.full(len(steps), NONE),
        np.zeros(len(steps)),
        np.full((len(steps), labels), 1 / labels),
    )
    return Predictions(steps, none, zero, even[:, 0], none, expired, even, zero, zero > 0)
