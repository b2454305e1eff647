"""``python -m rulega_ros.cli`` is ``rulega``."""

from rulega_ros.cli.main import main

raise SystemExit(main())
