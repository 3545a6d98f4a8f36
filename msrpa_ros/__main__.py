"""`python -m msrpa_ros` is the `msrpa` command."""

import sys

from msrpa_ros.cli import main

if __name__ == "__main__":
    sys.exit(main())
