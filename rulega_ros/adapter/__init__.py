"""The logic of the adapter, with no ROS, socket, thread or clock of its own."""
