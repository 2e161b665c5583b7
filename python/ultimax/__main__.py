"""`python -m ultimax` is the command `ultimax`."""

import sys

from ultimax._cli import main

if __name__ == "__main__":
    sys.exit(main())
