"""The quality of service of each topic, for both of its ends.

No depth is above 400: from 2.14.6 on, Fast DDS cuts a deeper history short.
"""

from rclpy.qos import DurabilityPolicy, HistoryPolicy, QoSProfile, ReliabilityPolicy

TASKS = QoSProfile(history=HistoryPolicy.KEEP_ALL)
"""A full queue leaves a task with its sender. With a depth, one would be lost without a word."""

DISPATCH = QoSProfile(depth=256)
"""Volatile: a controller that starts late must not be handed old commands."""

ROBOT_STATUS_PUBLISHER = QoSProfile(depth=256)

ROBOT_STATUS_SUBSCRIBER = QoSProfile(depth=256, reliability=ReliabilityPolicy.BEST_EFFORT)
"""Matches reliable and best-effort publishers alike. The next heartbeat makes up for a loss."""

PLAN = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

PRODUCTION = PLAN

TASK_STATUS = QoSProfile(depth=400, durability=DurabilityPolicy.TRANSIENT_LOCAL)
"""The scheduler also repeats every open task, for subscribers that this history does not reach."""

FEEDBACK = QoSProfile(depth=400)
"""All goals of ``run_task`` share the topic."""

STATIONS = QoSProfile(depth=256)

SERVICES = QoSProfile(history=HistoryPolicy.KEEP_ALL)
"""With a depth, ROS would drop requests that come in a burst."""
