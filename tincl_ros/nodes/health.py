"""A node's faults: each once in the log, and on /diagnostics."""

import time
from dataclasses import dataclass

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node

from tincl_ros.messages import topics, wire
from tincl_ros.tracking.events import Fault

# A fault sets the node's level and message for this many seconds after it was last seen.
LINGER = 3.0
MOST_FAULTS = 100
# These strike all topics at once, and are one fault however many topics show them.
SHARED_KINDS = ("gap", "rewind")


@dataclass
class _Seen:
    fault: Fault
    level: int
    last: float = 0.0


class Health:
    def __init__(self, node: Node) -> None:
        self._name = node.get_fully_qualified_name()
        self._logger = node.get_logger()
        self._publisher = node.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, 10)
        self._seen: dict[tuple[str, str], _Seen] = {}
        self._due = 0.0

    def report(self, fault: Fault, level: int = wire.WARN) -> None:
        key = ("" if fault.kind in SHARED_KINDS else fault.source, fault.kind)
        seen = self._seen.get(key)
        if seen is None:
            if len(self._seen) == MOST_FAULTS:
                del self._seen[min(self._seen, key=lambda known: self._seen[known].last)]
            seen = self._seen[key] = _Seen(fault, level)
            # rclpy allows each line of code one severity.
            if level == wire.ERROR:
                self._logger.error(str(fault))
            else:
                self._logger.warning(str(fault))
        seen.fault, seen.last = fault, time.monotonic()

    def publish_if_due(self, now: float, figures: dict[str, int]) -> None:
        """Once a second, publish the present faults as the message, and all so far among the values."""
        if now < self._due:
            return
        self._due = max(self._due + 1.0, now + 0.5)
        present = [seen for seen in self._seen.values() if now - seen.last < LINGER]
        values = [(name, str(figure)) for name, figure in figures.items()]
        values += [
            (f"{seen.fault.kind} on {seen.fault.source}", seen.fault.cause) for seen in self._seen.values()
        ]
        status = wire.Status(
            max((seen.level for seen in present), default=wire.OK),
            self._name,
            "; ".join(str(seen.fault) for seen in present) or "ok",
            values,
        )
        self._publisher.publish(wire.diagnostic_array(time.time_ns(), [status]))
