"""The command line.

A command is one function in one module, registered in `app`. It imports the simulator inside that
function, so that `--help` loads neither Mesa nor Numba.
"""

from household_abm.cli.app import main, main_from_checkout

__all__ = ["main", "main_from_checkout"]
