"""Messages for the tracker, and any order of delivering them."""

from support.traffic import stamp_of, state
from tincl_ros.sync.settings import Settings
from tincl_ros.tracking.events import Fault
from tincl_ros.tracking.recorder import Recorder
from tincl_ros.tracking.tracker import Tracker


class Replay:
    """A tracker of the channel y and its recorder. A message is a topic and what it carries."""

    def __init__(self, cars=("car",), label=None, memory=20_000, **settings):
        self.tracker = Tracker(Settings(**{"channels": ("y",), **settings}), "ego", cars, memory=memory)
        self.recorder = Recorder(self.tracker, label)
        self.events = []

    def feed(self, messages):
        for topic, *content in messages:
            if topic == "truth":
                self.recorder.truth(*content)
            elif topic in ("ego", "announce", "objects"):
                self.take(getattr(self.tracker, topic)(*content))
            else:
                self.take(self.tracker.other(topic, *content))
        return self

    def take(self, events):
        self.events += events
        self.recorder.take(events)

    @property
    def faults(self):
        return {event.kind for event in self.events if isinstance(event, Fault)}

    def recordings(self):
        return self.recorder.flush()

    def ys(self):
        return [recording.samples[0].tolist() for recording in self.recordings()]


def ego(steps, y=lambda _: 0.0):
    return [("ego", state(step, y(step))) for step in steps]


def car(steps, y=float, name="car", **more):
    return [(name, state(step, y(step), **more)) for step in steps]


def both(steps, y=float):
    return [message for step in steps for message in ego([step]) + car([step], y)]


def objects(step, **ys):
    return [("objects", stamp_of(step), {name: state(step, y) for name, y in ys.items()})]


def announce(step, name, word):
    return [("announce", stamp_of(step), name, word)]


def truth(step, name, label):
    return [("truth", stamp_of(step), name, label)]


def interleaved(random, *topics, longest=200):
    """Each topic's messages in their own order, in bursts of random length."""
    queues, messages = [list(topic) for topic in topics if topic], []
    while queues:
        queue = random.choice(queues)
        burst = random.randint(1, random.choice([1, 3, longest]))
        messages += queue[:burst]
        del queue[:burst]
        queues = [queue for queue in queues if queue]
    return messages
