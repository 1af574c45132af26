"""Run the command line from a checkout. With no arguments, simulate a first outbreak."""

import sys

from household_abm.cli import main_from_checkout

if __name__ == "__main__":
    sys.exit(main_from_checkout())
