"""``python -m distreco_lite`` is the command ``distreco``."""

import sys

from .applied.report.command import main

if __name__ == "__main__":
    sys.exit(main())
