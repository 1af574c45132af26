"""`python -m household_abm`: the command line."""

import sys

from household_abm.cli import main

if __name__ == "__main__":
    sys.exit(main(program="python -m household_abm"))
