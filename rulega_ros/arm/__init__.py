"""The example arm, without ROS: its kinematics, its payload and its pick-and-place logic.

This is code to read and copy. It is not part of the library's promised interface.
"""
