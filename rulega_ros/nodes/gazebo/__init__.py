"""The example arm's controller, and the nodes that run it in Gazebo."""
