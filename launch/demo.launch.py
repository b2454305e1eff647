"""The demo: the scheduler, simulated robots and the dashboard, on this machine alone.

The cell hands in one task, and stays up for more.
"""

from pathlib import Path

from ament_index_python import get_package_share_directory
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from rulega_ros.nodes.vacancy import keep_to_this_machine, require_vacant


def keep_apart(context):
    keep_to_this_machine()
    require_vacant(context.launch_configurations["namespace"])


def generate_launch_description():
    share = Path(get_package_share_directory("rulega_ros"))
    arguments = (
        ("cell", str(share / "examples/assembly/cell.yaml"), "Path of the cell file."),
        ("task", str(share / "examples/assembly/task.yaml"), "Path of the task to hand in."),
        ("scenario", "", "Path of a scenario file. Empty: the example's, in the example's cell."),
        ("namespace", "demo", "The cell's namespace. It must have no cell in it."),
        ("use_sim_time", "false", "Take the time from /clock, which something else must publish."),
        ("journal", ":memory:", "Path of the journal. By default nothing is kept."),
        ("dashboard", "true", "Also start the dashboard."),
    )
    use_sim_time = ParameterValue(LaunchConfiguration("use_sim_time"), value_type=bool)
    files = [[f"--{name}=", LaunchConfiguration(name)] for name in ("cell", "task", "scenario")]
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=default, description=description)
                for name, default, description in arguments
            ),
            OpaqueFunction(function=keep_apart),
            IncludeLaunchDescription(
                PythonLaunchDescriptionSource(str(share / "launch/cell.launch.py")),
                launch_arguments={"cell": LaunchConfiguration("cell")}.items(),
            ),
            Node(
                package="rulega_ros",
                executable="demo",
                namespace=LaunchConfiguration("namespace"),
                arguments=["--attach", *files],
                parameters=[{"use_sim_time": use_sim_time}],
                output="screen",
            ),
        ]
    )
