"""Exact, compiled simulation of epidemics among households on networks, as Mesa models.

Names load on first use, so that importing the package costs neither Mesa nor Numba.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from household_abm._moved import Forwarder

if TYPE_CHECKING:
    from household_abm.agents import Household as Household
    from household_abm.agents import Person as Person
    from household_abm.disease import Disease as Disease
    from household_abm.disease import Transition as Transition
    from household_abm.errors import InputError as InputError
    from household_abm.errors import LimitError as LimitError
    from household_abm.experiments.comparing.compare import compare as compare
    from household_abm.experiments.final_sizes import final_sizes as final_sizes
    from household_abm.experiments.growth.estimate import estimate_growth as estimate_growth
    from household_abm.experiments.major_outbreaks import major_outbreaks as major_outbreaks
    from household_abm.experiments.solving.solve import solve as solve
    from household_abm.experiments.store import load_sweep as load_sweep
    from household_abm.experiments.sweep import sweep as sweep
    from household_abm.experiments.theory_table import theory_table as theory_table
    from household_abm.experiments.threshold import estimate_threshold as estimate_threshold
    from household_abm.fitting import fit_final_sizes as fit_final_sizes
    from household_abm.fitting.calibration.calibrate import calibrate as calibrate
    from household_abm.fitting.onsets.fit import fit_onsets as fit_onsets
    from household_abm.interventions import CaseIsolation as CaseIsolation
    from household_abm.interventions import ContactTracing as ContactTracing
    from household_abm.interventions import HouseholdQuarantine as HouseholdQuarantine
    from household_abm.interventions import ImportedCases as ImportedCases
    from household_abm.interventions import Intervention as Intervention
    from household_abm.interventions import ParameterChange as ParameterChange
    from household_abm.interventions import ScaleLayer as ScaleLayer
    from household_abm.interventions import Schedule as Schedule
    from household_abm.interventions import Treatment as Treatment
    from household_abm.interventions import VaccinationCampaign as VaccinationCampaign
    from household_abm.layers import CommunityLayer as CommunityLayer
    from household_abm.layers import GroupLayer as GroupLayer
    from household_abm.layers import HouseholdLayer as HouseholdLayer
    from household_abm.layers import NetworkLayer as NetworkLayer
    from household_abm.model import HouseholdModel as HouseholdModel
    from household_abm.models.alternating import AlternatingSIS as AlternatingSIS
    from household_abm.models.ball import BallSIR as BallSIR
    from household_abm.models.ghoshal import GhoshalSIS as GhoshalSIS
    from household_abm.models.liu import LiuSIS as LiuSIS
    from household_abm.models.multitype_ball import MultitypeBallSIR as MultitypeBallSIR
    from household_abm.models.vital import VitalSIS as VitalSIS
    from household_abm.population import Population as Population
    from household_abm.population import read_composition as read_composition
    from household_abm.population.random_households import RandomHouseholds as RandomHouseholds
    from household_abm.population.readers.contact_matrices import (
        read_contact_matrix as read_contact_matrix,
    )
    from household_abm.population.reading import read_population as read_population
    from household_abm.scenario import Scenario as Scenario
    from household_abm.scenario import read_scenario as read_scenario
    from household_abm.theory import NoTheoryError as NoTheoryError
    from household_abm.vaccination import Vaccination as Vaccination

# Not from the installed metadata, which an editable install keeps after its code has changed.
__version__ = "0.3.0"

_EXPORTS = {
    "agents": ("Household", "Person"),
    "disease": ("Disease", "Transition"),
    "layers": ("CommunityLayer", "GroupLayer", "HouseholdLayer", "NetworkLayer"),
    "interventions": (
        *("CaseIsolation", "HouseholdQuarantine", "ImportedCases", "Intervention"),
        *("ContactTracing", "ScaleLayer", "Schedule", "Treatment", "VaccinationCampaign"),
        "ParameterChange",
    ),
    "population.random_households": ("RandomHouseholds",),
    "experiments.comparing.compare": ("compare",),
    "experiments.final_sizes": ("final_sizes",),
    "experiments.growth.estimate": ("estimate_growth",),
    "experiments.solving.solve": ("solve",),
    "fitting": ("fit_final_sizes",),
    "fitting.onsets.fit": ("fit_onsets",),
    "fitting.calibration.calibrate": ("calibrate",),
    "experiments.major_outbreaks": ("major_outbreaks",),
    "experiments.theory_table": ("theory_table",),
    "experiments.store": ("load_sweep",),
    "experiments.sweep": ("sweep",),
    "experiments.threshold": ("estimate_threshold",),
    "population.reading": ("read_population",),
    "population.readers.contact_matrices": ("read_contact_matrix",),
    "errors": ("InputError", "LimitError"),
    "vaccination": ("Vaccination",),
    "model": ("HouseholdModel",),
    "models": ("AlternatingSIS", "BallSIR", "GhoshalSIS", "LiuSIS", "MultitypeBallSIR", "VitalSIS"),
    "scenario": ("Scenario", "read_scenario"),
    "theory": ("NoTheoryError",),
    "population": ("Population", "read_composition"),
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}
_PARTS = ("analysis", "theory", "viz")

__all__ = sorted(_HOMES)

sys.meta_path.insert(0, Forwarder())


def __getattr__(name: str) -> Any:
    if name in _PARTS:
        return import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, *_PARTS]
