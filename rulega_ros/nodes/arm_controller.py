"""The program ``arm_controller``. Its node is in gazebo/arm.py."""

from rulega_ros.nodes.gazebo.arm import main

if __name__ == "__main__":
    main()
