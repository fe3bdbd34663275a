"""Record runs through ROS 2, train on them, watch the predictor node on unseen runs, and write a report."""

import argparse
import shutil
import sys
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import demo_traffic
import rclpy
from demo_processes import Failed, exit_on_signals, node, private_graph, tincl
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import Header

from tincl_ros.cli.progress import progress_bar
from tincl_ros.data.write import write_dataset
from tincl_ros.messages import topics
from tincl_ros.nodes.transport.subscriptions import DEPTH
from tincl_ros.scenario.runs import simulate_runs
from tincl_ros.scenario.script import TICK_SECONDS
from tincl_ros.traffic.state import nanoseconds

TRAINING_SEED, UNSEEN_SEED = 0, 1
PATIENCE = 60
STEPS_A_ROW = 80
STEPS_LATE = 160
LATE = f", first seen {STEPS_LATE * TICK_SECONDS:g} s late"
ROW = "{:>8}  {:<10}  {:<10}  {:>10}  {:<10}  {}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/demo", description=__doc__)
    parser.add_argument("--episodes", type=int, default=120, help="runs to record (default: %(default)s)")
    parser.add_argument("--watch", type=int, default=4, help="unseen runs to watch (default: %(default)s)")
    parser.add_argument("--rate", type=float, default=5, help="times real time (default: %(default)s)")
    parser.add_argument("--output", type=Path, default=Path("demo_output"), help="default: %(default)s")
    parser.add_argument(
        "--traffic", action="store_true", help="motorway traffic from SUMO, in place of all that"
    )
    given = parser.parse_args()
    exit_on_signals()
    if given.traffic:
        demo_traffic.run(given.output)
        return
    runs, model, logs = given.output / "runs", given.output / "model.json", given.output / "logs"
    unseen, report = given.output / "unseen.csv", given.output / "report.html"
    logs.mkdir(parents=True, exist_ok=True)
    with private_graph(logs):
        say(f"1. Recording {given.episodes} runs: the simulator node publishes, the collector node listens")
        record(given.episodes, runs, logs)
        say("\n2. Training")
        tincl("train", runs, "-o", model, "--method", "rolling")
        tincl("explain", model)
        say(f"\n3. The predictor node on {given.watch} runs that it has never seen")
        say("   The drivers are alike until the pothole, about 10 s in. The node cannot read the truth.")
        watch(unseen_runs(given.watch, given.output / "watched.csv"), given.rate, model, logs)
    say(f"\n4. Evaluating on {given.episodes} unseen runs")
    tincl("simulate", "-o", unseen, "--episodes", given.episodes, "--seed", UNSEEN_SEED)
    tincl("evaluate", unseen, "--model", model, "--report", report)
    say(f"\nOpen {report} in a browser.")


def say(text: str) -> None:
    print(text, flush=True)


def record(episodes: int, runs: Path, logs: Path) -> None:
    recorded = f"*_seed{TRAINING_SEED}-run*.csv"
    for earlier in runs.glob(recorded):
        earlier.unlink()
    with (
        node("collector", logs, output=runs, start="signal") as collector,
        node("simulator", logs, episodes=episodes, seed=TRAINING_SEED, rate=0) as simulator,
        progress_bar() as report,
    ):
        while collector.is_running() and simulator.is_running():
            report("Recording", len(list(runs.glob(recorded))), episodes)
            time.sleep(0.2)
        report("Recording", episodes, episodes)
    say(f"   {len(list(runs.glob(recorded)))} runs are in {runs}")


def unseen_runs(count: int, path: Path) -> Path:
    """Write runs of both labels. In the later half, ego first sees the car when it is well under way."""
    runs = simulate_runs(count, UNSEEN_SEED)
    late = [index >= (count + 1) // 2 for index in range(count)]
    names = tuple(name + LATE * is_late for name, is_late in zip(runs.names, late, strict=True))
    traces = tuple(trace[:, STEPS_LATE * is_late :] for trace, is_late in zip(runs.traces, late, strict=True))
    write_dataset(replace(runs, names=names, traces=traces), path)
    return path


def watch(runs: Path, rate: float, model: Path, logs: Path) -> None:
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    viewer, table = rclpy.create_node("tincl_demo"), Table()
    viewer.create_subscription(DiagnosticArray, topics.TRUTH, table.on_truth, DEPTH)
    viewer.create_subscription(DiagnosticArray, topics.PREDICTIONS, table.on_prediction, DEPTH)
    # Processes discover each other pair by pair, at times seconds apart. So the player starts once the
    # predictor has been heard here, and counts this node as its second listener.
    heard: list[Header] = []
    viewer.create_subscription(Header, topics.PROGRESS, heard.append, 1)
    viewer.create_subscription(Odometry, topics.EGO, lambda _: None, 1, raw=True)
    try:
        with node("predictor", logs, model=model, start="signal") as predictor:
            spin_while(viewer, lambda: predictor.is_running() and not heard, "the predictor node")
            with node("player", logs, data=runs, rate=rate, listeners=2) as player:
                while predictor.is_running() and player.is_running():
                    rclpy.spin_once(viewer, timeout_sec=0.1)
            # With the player gone, the predictor's last word is that it has lost the car.
            spin_while(viewer, lambda: predictor.is_running() and not table.is_lost, "the last predictions")
    finally:
        viewer.destroy_node()
        rclpy.shutdown()
    say(f"\n   Right at the end of {sum(table.is_right.values())} of {len(table.is_right)} runs")


def spin_while(viewer: Node, condition: Callable[[], bool], awaited: str) -> None:
    deadline = time.monotonic() + PATIENCE
    while condition():
        if time.monotonic() > deadline:
            raise Failed(f"waited {PATIENCE} s in vain for {awaited}")
        rclpy.spin_once(viewer, timeout_sec=0.1)


class Table:
    """Prints a row when the label or the decision changes, and every few seconds besides."""

    def __init__(self) -> None:
        self.is_right: dict[str, bool] = {}
        self.is_lost = False
        self._truths: dict[int, tuple[str, str]] = {}
        self._waiting: deque[DiagnosticArray] = deque()
        self._name = self._truth = ""
        self._shown = ("", "")

    def on_truth(self, message: DiagnosticArray) -> None:
        self._truths[nanoseconds(message.header.stamp)] = message.status[0].name, message.status[0].message
        self._print_waiting()

    def on_prediction(self, message: DiagnosticArray) -> None:
        self._waiting.append(message)
        self._print_waiting()

    def _print_waiting(self) -> None:
        while self._waiting:
            stamp, status = nanoseconds(self._waiting[0].header.stamp), self._waiting[0].status[0]
            values = {pair.key: pair.value for pair in status.values}
            if values["step"] == "0":
                if stamp not in self._truths:
                    return
                self._name, self._truth = self._truths[stamp]
                say(f"\n   {self._name}")
                say(ROW.format("time", "truth", "label", "confidence", "decision", "reason"))
            self._waiting.popleft()
            self.is_lost = values["step"] == "-1"
            if not self.is_lost:
                self._print(status.message, values)

    def _print(self, label: str, values: dict[str, str]) -> None:
        step, decision = int(values["step"]) + STEPS_LATE * self._name.endswith(LATE), values["decision"]
        self.is_right[self._name] = label == self._truth
        if (label, decision) != self._shown or step % STEPS_A_ROW == 0:
            self._shown = label, decision
            moment, confidence = f"{step * TICK_SECONDS:.2f} s", f"{float(values['confidence']):.0%}"
            row = ROW.format(moment, self._truth, label, confidence, decision or "-", values["sentence"])
            say(row[: shutil.get_terminal_size((120, 24)).columns])


if __name__ == "__main__":
    try:
        main()
    except (Failed, OSError) as error:
        sys.exit(f"demo: {error}")
