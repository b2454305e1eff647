"""A real cell: the scheduler, and the adapter and the dashboard if they are asked for."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from rulega_ros.nodes.respawning import respawn

ARGUMENTS = (
    ("cell", None, "Path of the cell file."),
    ("controllers", "", "Path of a controllers file, for the adapter. Empty: no adapter."),
    ("namespace", "", "The cell's namespace."),
    ("use_sim_time", "", "true: take the time from /clock. Empty: as in params_file, else false."),
    ("journal", "", "Path of the journal. Empty: one for this cell, under the ROS home folder."),
    ("params_file", "", "Parameters for the scheduler, as in config/scheduler.yaml."),
    ("learn_durations", "", "true: plan with the times that were seen. Empty: as in params_file."),
    ("enclave", "", "The scheduler's SROS 2 enclave, such as /cell/scheduler."),
    ("adapter_enclave", "", "The adapter's SROS 2 enclave, such as /cell/adapter."),
    ("dashboard_enclave", "", "The dashboard's SROS 2 enclave, such as /cell/operator."),
    ("dashboard", "false", "Also start the dashboard."),
    (
        "dashboard_address",
        "127.0.0.1",
        "Where the dashboard listens. Off loopback it needs a token.",
    ),
    ("dashboard_port", "8080", "The dashboard's port. 0: any free one."),
    ("dashboard_tokens", "", "Path of a file of named tokens, each with a role."),
    ("respawn", "true", "Start a node again when it ends, unless it has refused its input."),
)


def generate_launch_description():
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in ARGUMENTS
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=nodes)])


def nodes(context):
    def given(name):
        return LaunchConfiguration(name).perform(context)

    def typed(name, kind):
        # Without a type, a path such as "1.10" or "a: b" would be read as YAML.
        return ParameterValue(LaunchConfiguration(name), value_type=kind)

    def enclave(name):
        return ["--enclave", given(name)] if given(name) else None

    kinds = {"cell": str, "journal": str, "use_sim_time": bool, "learn_durations": bool}
    overrides = {name: typed(name, kind) for name, kind in kinds.items() if given(name)}
    files = [given("params_file")] if given("params_file") else []
    common = {"package": "rulega_ros", "namespace": given("namespace"), "output": "screen"}
    if IfCondition(LaunchConfiguration("respawn")).evaluate(context):
        common["on_exit"] = respawn
    listening = {"address": typed("dashboard_address", str), "port": typed("dashboard_port", int)}
    if given("dashboard_tokens"):
        listening["tokens"] = typed("dashboard_tokens", str)
    adapting = {name: overrides[name] for name in ("cell", "use_sim_time") if name in overrides}
    adapter = Node(
        executable="adapter",
        # params_file may set use_sim_time, and both must go by one clock.
        parameters=[*files, {**adapting, "controllers": typed("controllers", str)}],
        ros_arguments=enclave("adapter_enclave"),
        **common,
    )
    return [
        *([adapter] if given("controllers") else []),
        Node(
            executable="scheduler",
            parameters=[*files, overrides],
            ros_arguments=enclave("enclave"),
            **common,
        ),
        Node(
            executable="dashboard",
            parameters=[listening],
            ros_arguments=enclave("dashboard_enclave"),
            condition=IfCondition(LaunchConfiguration("dashboard")),
            **common,
        ),
    ]
