"""The quality of service of each topic, for both of its ends."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

TASKS = QoSProfile(depth=10_000)
"""Deep, since a task that is pushed out of the queue is lost without a word."""

DISPATCH = QoSProfile(depth=256)
"""Volatile: a controller that starts late must not be handed old commands."""

ROBOT_STATUS_PUBLISHER = QoSProfile(depth=256)

ROBOT_STATUS_SUBSCRIBER = QoSProfile(depth=256, reliability=ReliabilityPolicy.BEST_EFFORT)
"""Matches reliable and best-effort publishers alike. The next heartbeat makes up for a loss."""

PLAN = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

TASK_STATUS = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)
"""The scheduler also repeats every open task, for subscribers that this history does not reach."""

SERVICES = QoSProfile(depth=1000)
"""ROS's default of 10 would drop requests that come in a burst."""
