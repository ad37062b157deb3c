"""Run `wcl` as `python -m wcl_ros.cli`."""

import sys

from wcl_ros.cli.main import main

sys.exit(main())
