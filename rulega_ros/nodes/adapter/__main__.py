import sys

from rulega_ros.nodes.adapter import main

sys.exit(main())
