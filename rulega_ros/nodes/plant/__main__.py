import sys

from rulega_ros.nodes.plant.program import main

sys.exit(main())
