"""How long each car's topic has brought nothing new, by the wall clock."""

from collections.abc import Mapping

from tincl_ros.nodes.inputs import Input
from tincl_ros.tracking.events import Fault
from tincl_ros.tracking.tracker import Tracker

# Seconds for which DDS may take to find a publisher, or a burst to reach all topics.
GRACE = 3.0


class Silence:
    """A topic is heard when the tracker takes a state from it: repeats and NaN do not count."""

    def __init__(self, inputs: Mapping[str, Input], tracker: Tracker, now: float) -> None:
        self._inputs = inputs
        self._tracker = tracker
        self._now = self._began = now
        self._counts = dict.fromkeys(inputs, 0)
        self._heard_at = dict.fromkeys(inputs, now)
        self._aligned_at = now

    def update(self, now: float) -> None:
        self._now = now
        for topic, count in self._tracker.states_taken().items():
            if count != self._counts.get(topic, count):
                self._counts[topic], self._heard_at[topic] = count, now

    def topics(self, seconds: float) -> list[str]:
        """Those that have been silent for `seconds`."""
        return [topic for topic, heard_at in self._heard_at.items() if self._now - heard_at >= seconds]

    def faults(self, seconds: float) -> list[Fault]:
        """Topics that never came, that fell silent for `seconds`, or whose stamps do not meet ego's."""
        faults = [
            self._inputs[topic].why_unheard() for topic in self.topics(GRACE) if not self._counts[topic]
        ]
        silent = [topic for topic in self.topics(seconds) if self._counts[topic]]
        cause = f"silent for more than {seconds:g} s"
        if len(self.topics(seconds / 2)) < len(self._inputs):
            faults += [Fault(topic, "silent", cause) for topic in silent]
        elif silent:
            faults.append(Fault("all inputs", "silent", f"{cause}: has the simulator or the bag stopped?"))
        misaligned = self._tracker.misaligned(self.topics(GRACE / 2))
        if not misaligned:
            self._aligned_at = self._now
        return faults + (misaligned if self._now - self._aligned_at > GRACE else [])

    def unannounced(self, announcements: Input) -> list[Fault]:
        """For a node that waits for its first signal: the fault, if cars are heard and no scenario is."""
        if announcements.is_published or self._now - self._began < GRACE or not all(self._counts.values()):
            return []
        return [Fault(announcements.name, "missing", "nothing publishes it, and start 'signal' waits for it")]
