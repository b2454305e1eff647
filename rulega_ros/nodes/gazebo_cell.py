"""The program ``gazebo_cell``. Its node is in gazebo/cell.py."""

from rulega_ros.nodes.gazebo.cell import main

if __name__ == "__main__":
    main()
