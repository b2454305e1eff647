"""An operator's verbs, each declared once for the command line, HTTP, the page and ROS.

This folder imports neither ROS nor the planner, so that ``rulega --help`` stays quick.
"""
