import sys

from rulega_ros.nodes.scheduler import main

sys.exit(main())
