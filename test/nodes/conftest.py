from ros_rig import rig  # noqa: F401
