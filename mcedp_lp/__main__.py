"""`python -m mcedp_lp` is the `mcedp` command."""

import sys

from mcedp_lp.cli import main

if __name__ == "__main__":
    sys.exit(main())
