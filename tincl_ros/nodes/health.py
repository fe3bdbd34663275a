"""How a node and its inputs are doing: each fault once in the log, and everything on /diagnostics."""

import math
import time
from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node

from tincl_ros.messages import topics
from tincl_ros.messages.diagnostics import ERROR, OK, WARN, Status, diagnostic_array
from tincl_ros.sync.clock import Clock
from tincl_ros.sync.faults import Fault, FaultKind
from tincl_ros.traffic.state import SECOND

# A fault sets the node's level and message for this many seconds after it was last seen.
LINGER = 3.0
MOST_FAULTS = 100
# These strike all topics at once, and are one fault however many topics show them.
SHARED_KINDS = (FaultKind.GAP, FaultKind.REWIND, FaultKind.UNSTAMPED)


class Health:
    def __init__(self, node: Node) -> None:
        self._name = node.get_fully_qualified_name()
        self._logger = node.get_logger()
        self._publisher = node.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, 10)
        self._seen: dict[tuple[str, FaultKind], tuple[float, int, Fault]] = {}

    def report(self, fault: Fault, level: int = WARN) -> None:
        key = ("" if fault.kind in SHARED_KINDS else fault.source, fault.kind)
        if key not in self._seen:
            if len(self._seen) == MOST_FAULTS:
                del self._seen[min(self._seen, key=lambda known: self._seen[known][0])]
            # rclpy allows each line of code one severity.
            if level == ERROR:
                self._logger.error(str(fault))
            else:
                self._logger.warning(str(fault))
        self._seen[key] = time.monotonic(), level, fault

    def publish(self, now: float, figures: Mapping[str, object]) -> None:
        """The present faults are the message, and all so far are among the values."""
        present = [(level, fault) for last, level, fault in self._seen.values() if now - last < LINGER]
        values = [(name, str(figure)) for name, figure in figures.items()]
        values += [(f"{f.kind.name.lower()} on {f.source}", f.cause) for _, _, f in self._seen.values()]
        level = max((level for level, _ in present), default=OK)
        message = "; ".join(str(fault) for _, fault in present) or "ok"
        self._publisher.publish(
            diagnostic_array(time.time_ns(), [Status(level, self._name, message, values)])
        )


class TopicMeter:
    """One input by the wall clock. It is heard when `clock` takes a stamp: repeats and NaN do not count."""

    def __init__(self, clock: Clock, now: float) -> None:
        self._clock = clock
        self._heard_at = self._counted_since = now
        self._stamps = self._messages = 0
        # Nanoseconds by which the publisher's wall clock seems behind ours, and the least seen lately.
        self._offset, self._least = 0.0, math.inf

    @property
    def is_heard(self) -> bool:
        return self._clock.count > 0

    def lag(self, sent: int) -> float:
        """Count a message that was `sent` then, if that is known, and return the seconds that it waited."""
        self._messages += 1
        delay = time.time_ns() - sent if sent else 0
        if delay < self._least:
            self._least, self._offset = delay, min(delay, self._offset)
        return (delay - self._offset) / SECOND

    def silence(self, now: float) -> float:
        if self._stamps != self._clock.count:
            self._stamps, self._heard_at = self._clock.count, now
        return now - self._heard_at

    def rate(self, now: float, has_kept_up: bool) -> float:
        """Messages a second since the last call."""
        # What delay is left while nothing queues is not this node's: the two machines' clocks differ.
        if has_kept_up and self._messages:
            self._offset = self._least
        rate = self._messages / max(now - self._counted_since, 1e-3)
        self._messages, self._counted_since, self._least = 0, now, math.inf
        return rate
