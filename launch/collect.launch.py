"""Record labelled episodes.

ros2 launch tincl_ros collect.launch.py output:=runs source:=sim|carla|bag|scene|live [rviz:=true]
"""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource

HERE = Path(__file__).absolute().parent

ARGUMENTS = [
    ("output", "", "The folder for the episodes, unless params_file names it."),
    ("label", "", "The label of every episode for which the source announces none."),
    ("params_file", str(HERE.parent / "config" / "collector.yaml"), "A parameter file, or one in config/."),
    ("seed", "0", "For the sources sim and carla. Equal seeds give the same drivers."),
    ("rate", "0", "Times real time. At 0, as fast as the collector keeps up."),
]


def generate_launch_description() -> LaunchDescription:
    pipeline = PythonLaunchDescriptionSource(str(HERE / "pipeline.launch.py"))
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=default, description=meaning)
                for name, default, meaning in ARGUMENTS
            ),
            IncludeLaunchDescription(pipeline, launch_arguments=[("executable", "tincl_collector")]),
        ]
    )
