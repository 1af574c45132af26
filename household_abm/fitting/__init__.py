"""Maximum likelihood for the final sizes of outbreaks in households."""

from household_abm.fitting.fit import fit_final_sizes
from household_abm.fitting.result import Fit

__all__ = ["Fit", "fit_final_sizes"]
