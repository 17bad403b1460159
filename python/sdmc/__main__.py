"""`python -m sdmc`."""

import sys

from sdmc.cli import main

if __name__ == "__main__":
    sys.exit(main())
