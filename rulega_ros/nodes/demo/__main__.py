import sys

from rulega_ros.nodes.demo import main

sys.exit(main())
