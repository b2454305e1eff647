"""The program ``simulated_robots``. Its node is in demo/robots.py."""

import sys

from rulega_ros.nodes.demo.robots import main

if __name__ == "__main__":
    sys.exit(main())
