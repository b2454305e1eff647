"""What ``make gazebo`` runs."""

import sys

from rulega_ros.nodes.gazebo.program import main

sys.exit(main())
