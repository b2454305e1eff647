"""Measurements of the real dispatcher in virtual time, with no ROS."""
