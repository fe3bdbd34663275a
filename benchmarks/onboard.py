"""The predictor node's latency, capacity and memory, beside a bare rclpy echo node in the same run."""

import json
import os
import struct
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import cycle, islice
from pathlib import Path
from statistics import median
from typing import Any

import psutil
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import String

from tincl_ros import fit
from tincl_ros.messages import topics
from tincl_ros.messages.standard import read_header
from tincl_ros.nodes.transport.subscriptions import Subscriptions
from tincl_ros.scenario.runs import embedded_runs, simulate_runs
from tincl_ros.scenario.track import Track
from tincl_ros.traffic.state import SECOND, fill_odometry

ROOT = Path(__file__).parents[1]
PERIOD = SECOND // 20
LATENCY_STEPS = 1400
CARS = 50
MEMORY_STEPS = 100_000
WARM_UP_STEPS = 10_000
MEGABYTE = 1e6

# Ego's message and the other car's, at one step.
Pair = tuple[bytes, bytes]


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder) / "model.json"
        fit(simulate_runs(seed=0), seed=0).save(model)
        runs = [
            list(zip(_messages(run.ego), _messages(run.other), strict=True))
            for run in embedded_runs(3, seed=1)
        ]
        return _one_car(model, runs) | _many_cars(model, runs)


class Driver:
    """Sends ready-made bytes and waits without an executor, so that it adds little to either node's time."""

    def __init__(self, graph: Any) -> None:
        self.graph = graph
        self._inputs = Subscriptions(graph.node)
        self._publishers: dict[str, Any] = {}

    def listen(self, kind: Any, topic: str) -> list[bytes]:
        messages: list[bytes] = []
        self._inputs.add(kind, topic, messages.append, raw=True)
        return messages

    def connect(self, *names: str) -> None:
        self._publishers |= {name: self.graph.publisher(Odometry, name) for name in names}
        self.wait(lambda: all(self._publishers[name].get_subscription_count() for name in names))
        self.idle_until(time.perf_counter() + 2)  # for the nodes to find this one's endpoints too

    def send(self, topic: str, message: bytes, stamp: int) -> None:
        self._publishers[topic].publish(
            message[:4] + struct.pack("<iI", *divmod(stamp, SECOND)) + message[12:]
        )

    def wait(self, condition: Callable[[], bool], patience: float = 60) -> None:
        deadline = time.perf_counter() + patience
        while not condition():
            if time.perf_counter() > deadline:
                raise TimeoutError("\n".join(process.output for process in self.graph.processes))
            self._inputs.spin_once(0.05)

    def wait_for_stamp(self, messages: list[bytes], stamp: int) -> None:
        # Any message that opens with a header has its stamp where an Odometry has.
        self.wait(lambda: bool(messages) and read_header(messages[-1])[0] == stamp)

    def idle_until(self, moment: float) -> None:
        while (left := moment - time.perf_counter()) > 0:
            self._inputs.spin_once(left)


@contextmanager
def _driver() -> Iterator[Driver]:
    sys.path.insert(0, str(ROOT / "test"))
    from support.ros import Graph

    with Graph() as graph:
        yield Driver(graph)


def _one_car(model: Path, runs: list[list[Pair]]) -> dict[str, float]:
    with _driver() as driver:
        labels, echoes = driver.listen(String, topics.LABEL), driver.listen(String, "/echo/label")
        predictions = driver.listen(DiagnosticArray, topics.PREDICTIONS)
        node = driver.graph.start("predictor", model=model, stale_after=1000)
        echo = driver.graph.run([sys.executable, ROOT / "benchmarks/onboard_echo.py"])
        driver.connect(topics.EGO, topics.OTHER, "/echo/other")
        steps = _stamped(runs)

        def seconds_until(answers: list[bytes], *messages: tuple[str, bytes], stamp: int) -> float:
            driver.idle_until(time.perf_counter() + 0.005)
            known, began = len(answers), time.perf_counter()
            for topic, message in messages:
                driver.send(topic, message, stamp)
            driver.wait(lambda: len(answers) > known)
            return time.perf_counter() - began

        # The predictor's time covers both cars' messages, and the echo node's only one.
        ours, theirs = [], []
        for stamp, (ego, other) in islice(steps, LATENCY_STEPS):
            ours.append(seconds_until(labels, (topics.EGO, ego), (topics.OTHER, other), stamp=stamp))
            theirs.append(seconds_until(echoes, ("/echo/other", other), stamp=stamp))

        resident = []
        for count in WARM_UP_STEPS, MEMORY_STEPS:
            for _ in range(count // 100):
                labels.clear()
                predictions.clear()
                for stamp, (ego, other) in islice(steps, 100):
                    driver.send(topics.EGO, ego, stamp)
                    driver.send(topics.OTHER, other, stamp)
                driver.wait_for_stamp(predictions, stamp)
            resident.append(_resident(node))
        return {
            "latency_ms": 1000 * median(ours),
            "echo_latency_ms": 1000 * median(theirs),
            "latency_ratio": median(ours) / median(theirs),
            "memory_steps": MEMORY_STEPS,
            "memory_growth_mb": resident[1] - resident[0],
            "resident_mb": resident[1],
            "echo_resident_mb": _resident(echo),
            "resident_ratio": resident[1] / _resident(echo),
        }


def _many_cars(model: Path, runs: list[list[Pair]]) -> dict[str, float]:
    """One whole run in real time. Ego comes first, so each car's message is answered by itself."""
    cars = [f"/carla/car_{number}/odometry" for number in range(CARS)]
    length = min(map(len, runs))
    with _driver() as driver:
        predictions = driver.listen(DiagnosticArray, topics.PREDICTIONS)
        node = driver.graph.start("predictor", model=model, other_topics=cars, stale_after=1000)
        driver.connect(topics.EGO, *cars)
        process = psutil.Process(node.popen.pid)
        for thread in process.threads():
            os.sched_setaffinity(thread.id, {max(os.sched_getaffinity(0))})

        began, used = time.perf_counter(), sum(process.cpu_times()[:2])
        for step in range(length):
            driver.idle_until(began + step * PERIOD / SECOND)
            driver.send(topics.EGO, runs[0][step][0], step * PERIOD)
            for car, run in zip(cars, cycle(runs)):
                driver.send(car, run[step][1], step * PERIOD)
        # A step that is not out one second after the last was sent counts as lost.
        seconds = time.perf_counter() - began
        share = (sum(process.cpu_times()[:2]) - used) / seconds
        driver.idle_until(time.perf_counter() + 1)

    arrays = [deserialize_message(message, DiagnosticArray) for message in predictions]
    made = {(status.name, status.values[0].value) for array in arrays for status in array.status}
    wanted = {(car, str(step)) for car in cars for step in range(length)}
    return {
        "cars": CARS,
        "cars_hertz": (length - 1) / seconds,
        "cars_steps": len(wanted),
        "cars_steps_lost": len(wanted - made),
        "cars_core_share": share,
    }


def _messages(track: Track) -> list[bytes]:
    states = track.states([0] * track.position.shape[1])
    return [serialize_message(fill_odometry(Odometry(), state, "carla")) for state in states]


def _stamped(runs: list[list[Pair]]) -> Iterator[tuple[int, Pair]]:
    """The runs without end, each after a gap, so that each is an episode and the monitor never rests."""
    stamp = 0
    for run in cycle(runs):
        stamp += 5 * SECOND
        for pair in run:
            stamp += PERIOD
            yield stamp, pair


def _resident(process: Any) -> float:
    return psutil.Process(process.popen.pid).memory_info().rss / MEGABYTE


if __name__ == "__main__":
    print(json.dumps(measure(), indent=2))
