"""The predictor node's latency, capacity and memory, over DDS on loopback."""

import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import count, cycle, islice
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import psutil
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rclpy.parameter import Parameter
from rclpy.serialization import deserialize_message
from std_msgs.msg import Header, String

from tincl_ros.messages import cdr, topics
from tincl_ros.messages.derived_objects import OBJECT_ARRAY, object_array
from tincl_ros.messages.odometry import ODOMETRY, odometry_message
from tincl_ros.messages.standard import read_header
from tincl_ros.nodes.predictor import PredictorNode
from tincl_ros.nodes.transport.subscriptions import Subscriptions, message_class
from tincl_ros.scenario.track import TwoCarRun
from tincl_ros.traffic.scene import Scene
from tincl_ros.traffic.state import SECOND

ROOT = Path(__file__).parents[1]
PERIOD = SECOND // 20
LATENCY_STEPS = 1400
LISTED, CROWD, CROWD_STEPS = 200, 500, 200
IDS, NEW_IDS_A_LIST = 1_000_000, 250
MEGABYTE = 1e6


class Driver:
    """Sends ready-made bytes and waits without an executor, so that it adds little to either node's time."""

    def __init__(self, graph: Any) -> None:
        self.graph = graph
        self._inputs = Subscriptions(graph.node)
        self._publishers: dict[str, Any] = {}

    def listen(self, kind: Any, topic: str, keep: Callable[[bytes], Any] = bytes) -> list[Any]:
        messages: list[Any] = []
        self._inputs.add(kind, topic, lambda data: messages.append(keep(data)), raw=True)
        return messages

    def connect(self, types: dict[str, Any]) -> None:
        self._publishers |= {name: self.graph.publisher(kind, name) for name, kind in types.items()}
        self.wait(lambda: all(self._publishers[name].get_subscription_count() for name in types))
        self.idle_until(time.perf_counter() + 2)  # for the nodes to find this one's endpoints too

    def send(self, topic: str, message: bytes) -> None:
        self._publishers[topic].publish(message)

    def wait(self, condition: Callable[[], bool], patience: float = 60) -> None:
        deadline = time.perf_counter() + patience
        while not condition():
            if time.perf_counter() > deadline:
                raise TimeoutError("\n".join(process.output for process in self.graph.processes))
            self._inputs.spin_once(0.05)

    def idle_until(self, moment: float) -> None:
        while (left := moment - time.perf_counter()) > 0:
            self._inputs.spin_once(left)


@contextmanager
def _driver() -> Iterator[Driver]:
    sys.path.insert(0, str(ROOT / "test"))
    from support.object_messages import object_messages
    from support.ros import Graph

    with Graph() as graph:
        if folder := object_messages():
            sys.path.insert(0, str(folder))
            paths = str(folder), graph.environment.get("PYTHONPATH")
            graph.environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
        yield Driver(graph)


def one_car(model: Path, runs: Sequence[TwoCarRun]) -> dict[str, float]:
    """The two nodes take turns. Each is timed from ego's message being sent to the label being here."""
    with _driver() as driver:
        labels, echoes = driver.listen(String, topics.LABEL), driver.listen(String, "/echo/label")
        node = driver.graph.start("predictor", model=model, stale_after=1000, start="first_sight")
        echo = driver.graph.run([sys.executable, ROOT / "benchmarks/onboard_echo.py"])
        driver.connect(dict.fromkeys((topics.EGO, topics.OTHER, "/echo/ego", "/echo/other"), Odometry))

        def milliseconds(answers: list[bytes], names: Sequence[str], messages: Sequence[bytes]) -> float:
            driver.idle_until(time.perf_counter() + 0.004)
            known, began = len(answers), time.perf_counter()
            for topic, message in zip(names, messages, strict=True):
                driver.send(topic, message)
            driver.wait(lambda: len(answers) > known)
            return 1000 * (time.perf_counter() - began)

        ours, theirs = [], []
        for messages in islice(_odometry(runs), LATENCY_STEPS):
            ours.append(milliseconds(labels, (topics.EGO, topics.OTHER), messages))
            theirs.append(milliseconds(echoes, ("/echo/ego", "/echo/other"), messages))
        return {
            "median": median(ours),
            "echo_median": median(theirs),
            "p99": float(np.percentile(ours, 99)),
            "echo_p99": float(np.percentile(theirs, 99)),
            "resident": _resident(node),
            "echo_resident": _resident(echo),
        }


def one_list(model: Path, runs: Sequence[TwoCarRun]) -> dict[str, float]:
    """With the node in this process: from a list's bytes to its predictions being published."""
    with _driver() as driver:
        published = driver.listen(DiagnosticArray, topics.PREDICTIONS, _statuses)
        given = [Parameter("model", value=str(model)), Parameter("objects_topic", value=topics.OBJECTS)]
        node = PredictorNode(context=driver.graph.node.context, parameter_overrides=given)
        ours, theirs = [], []
        for step in range(min(run.steps for run in runs)):
            ego, objects = _traffic(runs, step, LISTED)
            began = time.thread_time()
            node.dispatcher.vehicles(node.pipeline.ego, ODOMETRY, ego, 0)
            node.dispatcher.vehicles(node.pipeline.others[topics.OBJECTS], OBJECT_ARRAY, objects, 0)
            for event in node.pipeline.advance():
                node.on_event(event)
            ours.append(time.thread_time() - began)
            driver.wait(lambda: len(published) == len(ours))
            if step % 10 == 0:
                began = time.thread_time()
                deserialize_message(objects, message_class(OBJECT_ARRAY))
                theirs.append(time.thread_time() - began)
        node.destroy_node()
    if {cars for _, cars in published} != {LISTED}:
        raise RuntimeError("the node did not label every object of every list")
    return {"list": 1000 * float(np.mean(ours)), "deserialise": 1000 * float(np.mean(theirs))}


def crowd(model: Path, runs: Sequence[TwoCarRun]) -> dict[str, float]:
    """In real time, on one core. A step that is not out a second after the last was sent is lost."""
    messages = [_traffic(runs, step, CROWD) for step in range(CROWD_STEPS)]
    with _driver() as driver:
        published = driver.listen(DiagnosticArray, topics.PREDICTIONS, _statuses)
        node = _start_on_lists(driver, model)
        process = psutil.Process(node.popen.pid)
        for thread in process.threads():
            os.sched_setaffinity(thread.id, {max(os.sched_getaffinity(0))})
        began, used = time.perf_counter(), sum(process.cpu_times()[:2])
        for step, (ego, objects) in enumerate(messages):
            driver.idle_until(began + step * PERIOD / SECOND)
            driver.send(topics.EGO, ego)
            driver.send(topics.OBJECTS, objects)
        driver.idle_until(time.perf_counter() + 1)
        share = (sum(process.cpu_times()[:2]) - used) / (CROWD_STEPS * PERIOD / SECOND)
    return {"lost": CROWD * CROWD_STEPS - sum(dict(published).values()), "core_share": share}


def passing_ids(model: Path, runs: Sequence[TwoCarRun]) -> dict[str, float]:
    """Each id is in one list, far from all before it. Memory is read after a tenth, and at the end."""
    lists = IDS // NEW_IDS_A_LIST
    ego = runs[0].ego.states[0]
    states = np.tile(ego, (NEW_IDS_A_LIST, 1))
    states[:, 0] += 10 * np.arange(1, NEW_IDS_A_LIST + 1)
    with _driver() as driver:
        handled = driver.listen(Header, topics.PROGRESS, lambda data: read_header(data)[0])
        node = _start_on_lists(driver, model, max_gap=0)
        resident = []

        def has_reached(stamp: int) -> bool:
            return bool(max(handled[-1:], default=0) >= stamp)

        for number in range(lists):
            stamp, first = (number + 1) * PERIOD, number * NEW_IDS_A_LIST
            states[:, 1] = ego[1] + 10 * (number % 10)
            ids = tuple(map(str, range(first, first + NEW_IDS_A_LIST)))
            driver.send(topics.EGO, odometry_message(stamp, "map", "", ego.tolist(), "carla"))
            driver.send(topics.OBJECTS, object_array(Scene(stamp, "map", ids, states)))
            reached = stamp - PERIOD * (number + 1 < lists)
            driver.wait(partial(has_reached, reached))
            if number + 1 in (lists // 10, lists):
                resident.append(_resident(node))
    return {"ids_before": resident[0], "ids_after": resident[1]}


def _start_on_lists(driver: Driver, model: Path, **parameters: Any) -> Any:
    node = driver.graph.start("predictor", model=model, objects_topic=topics.OBJECTS, **parameters)
    driver.connect({topics.EGO: Odometry, topics.OBJECTS: message_class(OBJECT_ARRAY)})
    return node


def _statuses(data: bytes) -> tuple[int, int]:
    """A DiagnosticArray's stamp, and its number of statuses."""
    return read_header(data)[0], cdr.count_at(data, cdr.header_at(data)[2])[0]


def _odometry(runs: Sequence[TwoCarRun]) -> Iterator[list[bytes]]:
    """The runs without end. The cars jump back between two, so that the monitor never rests."""
    stamps = count(PERIOD, PERIOD)
    for run in cycle(runs):
        for *states, stamp in zip(run.ego.states.tolist(), run.other.states.tolist(), stamps, strict=False):
            yield [odometry_message(stamp, "map", "", state, "carla") for state in states]


def _traffic(runs: Sequence[TwoCarRun], step: int, cars: int) -> tuple[bytes, bytes]:
    """Ego's Odometry and a list, whose cars drive as the runs' other cars do."""
    stamp, drivers = (step + 1) * PERIOD, np.array([run.other.states[step] for run in runs])
    states = drivers[np.arange(cars) % len(runs)]
    states[:, :2] += np.random.default_rng(0).uniform(-0.02, 0.02, (cars, 2))
    ego = odometry_message(stamp, "map", "", runs[0].ego.states[step].tolist(), "carla")
    return ego, object_array(Scene(stamp, "map", tuple(map(str, range(cars))), states))


def _resident(process: Any) -> float:
    return psutil.Process(process.popen.pid).memory_info().rss / MEGABYTE
