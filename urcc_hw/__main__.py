"""`python -m urcc_hw` is the `urcc` command."""

import sys

from urcc_hw.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
