"""What collect.launch.py and predict.launch.py share: a source, the node that it feeds, and rviz."""

from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch import LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    IncludeLaunchDescription,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
    TimerAction,
)
from launch.event_handlers import OnProcessIO
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

CONFIG = Path(__file__).absolute().parents[1] / "config"

# Name, default and meaning. One that is left empty leaves the matter to params_file and the node.
ARGUMENTS = [
    ("bag", "", "For source bag, the bag to play."),
    ("rviz", "false", "Whether to open rviz: true or false."),
    ("start", "", "When step 0 is. By default signal, if the source announces its episodes."),
    ("ego_topic", "", "Ego's Odometry, for the sources bag and live."),
    ("other_topic", "", "The other car's Odometry, for the sources bag and live."),
    ("episodes", "", "For the sources sim and carla, the number of runs."),
    ("listeners", "", "The nodes that the source waits for before it starts."),
    ("host", "localhost", "For source carla, the server's address."),
    ("port", "2000", "For source carla, the server's port."),
]
# The arguments that each executable gets, as parameters of the same names.
PASSED_ON = {
    "tincl_collector": ["output", "label", "start", "ego_topic", "other_topic"],
    "tincl_predictor": ["model", "start", "ego_topic", "other_topic"],
    "tincl_simulator": ["episodes", "seed", "rate", "listeners"],
    "tincl_scenario": ["episodes", "seed", "rate", "listeners", "host", "port"],
    "tincl_player": ["bag", "rate", "listeners", "ego_topic", "other_topic"],
}
READY = b"the world is ready for the bridge"


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "source",
                default_value="sim",
                choices=["sim", "carla", "bag", "live"],
                description="Where the odometry comes from.",
            ),
            *(
                DeclareLaunchArgument(name, default_value=default, description=meaning)
                for name, default, meaning in ARGUMENTS
            ),
            OpaqueFunction(function=pipeline),
        ]
    )


def pipeline(context: LaunchContext) -> list[Any]:
    given = checked(dict(context.launch_configurations))
    source = given["source"]
    if source in ("sim", "carla") or (source == "bag" and announces_episodes(given["bag"])):
        given["start"] = given["start"] or "signal"
    actions = [node(given["executable"], given)]
    if source == "sim":
        actions.append(node("tincl_simulator", given))
    elif source == "bag":
        actions.append(node("tincl_player", given))
    elif source == "carla":
        actions += carla(given)
    if given["rviz"].lower() in ("true", "1"):
        actions.append(
            Node(
                package="rviz2",
                executable="rviz2",
                arguments=["-d", str(CONFIG / "tincl.rviz")],
                parameters=[{"use_sim_time": source != "live"}],
            )
        )
    return actions


def checked(given: dict[str, str]) -> dict[str, str]:
    given["params_file"] = str(Path(given["params_file"]).expanduser())
    # launch_ros would only warn, and start the node on its defaults.
    if not Path(given["params_file"]).is_file():
        raise RuntimeError(f"params_file {given['params_file']}: no such file")
    if (given["source"] == "bag") != bool(given["bag"]):
        raise RuntimeError("source:=bag and bag:=PATH go together")
    if given["source"] in ("sim", "carla") and (given["ego_topic"] or given["other_topic"]):
        raise RuntimeError("ego_topic and other_topic are for the sources bag and live")
    if given["rviz"].lower() not in ("true", "false", "1", "0"):
        raise RuntimeError(f"rviz must be true or false, not {given['rviz']!r}")
    return given


def announces_episodes(bag: str) -> bool:
    path = Path(bag).expanduser()
    metadata = (path if path.is_dir() else path.parent) / "metadata.yaml"
    return metadata.is_file() and b"/tincl/episode" in metadata.read_bytes()


def node(executable: str, given: dict[str, str]) -> Node:
    # As text, which the nodes read themselves: YAML would make a number of a folder called 2024.
    overrides = {
        name: ParameterValue(given[name], value_type=str) for name in PASSED_ON[executable] if given[name]
    }
    return Node(
        package="tincl_ros",
        executable=executable,
        # With its full name known, the overrides come last, whichever way params_file names the node.
        name=executable,
        namespace="",
        parameters=[given["params_file"], overrides],
        output="screen",
        on_exit=end_the_launch,
    )


def end_the_launch(event: Any, context: LaunchContext) -> list[Any]:
    if context.is_shutdown:
        return []
    if event.returncode:
        # Only an exception gives `ros2 launch` an exit status other than 0.
        raise RuntimeError(f"{event.process_name} failed; its own message is above")
    # DDS resends a dropped message up to 3 s later, and only while its publisher lives.
    linger = 3.5 if context.launch_configurations["executable"] == "tincl_predictor" else 0.0
    return [TimerAction(period=linger, actions=[Shutdown(reason=f"{event.process_name} is done")])]


def carla(given: dict[str, str]) -> list[Any]:
    """The scenario loads the road and spawns the cars. Only then can the bridge find them."""
    scenario = node("tincl_scenario", given)
    # A passive bridge gives up if no tick comes for `timeout` seconds, as while a listener catches up.
    bridge = {"host": given["host"], "port": given["port"], "passive": "True", "timeout": "60"}
    sensors = {"objects_definition_file": str(CONFIG / "carla_objects.json"), "spawn_sensors_only": "True"}
    later = [bridge_launch("carla_ros_bridge", bridge), bridge_launch("carla_spawn_objects", sensors)]

    def on_output(event: Any) -> list[Any] | None:
        return later if READY in event.text else None

    watch = OnProcessIO(target_action=scenario, on_stdout=on_output, on_stderr=on_output)
    return [RegisterEventHandler(watch), scenario]


def bridge_launch(package: str, arguments: dict[str, str]) -> IncludeLaunchDescription:
    try:
        file = Path(get_package_share_directory(package), f"{package}.launch.py")
    except PackageNotFoundError:
        raise RuntimeError(
            f"source:=carla needs the package {package}: source the bridge's workspace"
        ) from None
    return IncludeLaunchDescription(
        PythonLaunchDescriptionSource(str(file)), launch_arguments=arguments.items()
    )
