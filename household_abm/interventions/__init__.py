"""What is done to an epidemic, and when."""

from household_abm.interventions.base import Intervention
from household_abm.interventions.measures import (
    CaseIsolation,
    HouseholdQuarantine,
    ImportedCases,
)
from household_abm.interventions.parameter_change import ParameterChange
from household_abm.interventions.scaling import ScaleLayer
from household_abm.interventions.schedule import Schedule
from household_abm.interventions.tracing import ContactTracing
from household_abm.interventions.treatment import Treatment
from household_abm.interventions.vaccination import VaccinationCampaign

__all__ = [
    "CaseIsolation",
    "ContactTracing",
    "HouseholdQuarantine",
    "ImportedCases",
    "Intervention",
    "ParameterChange",
    "ScaleLayer",
    "Schedule",
    "Treatment",
    "VaccinationCampaign",
]
