"""The published models."""

from household_abm.model import HouseholdModel
from household_abm.models.alternating import AlternatingSIS
from household_abm.models.ball import BallSIR
from household_abm.models.ghoshal import GhoshalSIS
from household_abm.models.liu import LiuSIS
from household_abm.models.multitype_ball import MultitypeBallSIR
from household_abm.models.vital import VitalSIS

MODELS: dict[str, type[HouseholdModel]] = {
    "ball-sir": BallSIR,
    "multitype-ball-sir": MultitypeBallSIR,
    "liu-sis": LiuSIS,
    "alternating-sis": AlternatingSIS,
    "ghoshal-sis": GhoshalSIS,
    "vital-sis": VitalSIS,
}
"""The models by their names on the command line."""
