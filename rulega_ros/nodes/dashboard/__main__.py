import sys

from rulega_ros.nodes.dashboard import main

sys.exit(main())
