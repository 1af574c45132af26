"""The keywords that every model takes."""

from collections.abc import Mapping
from typing import Annotated, Any, TypedDict

from household_abm.agents import Person
from household_abm.bridge.results.reporters import check_by_class, check_reporters, check_tables
from household_abm.errors import InputError, excerpt
from household_abm.heterogeneity import check_factors
from household_abm.interventions import Intervention, Schedule
from household_abm.numerics.seeds import as_seed
from household_abm.population import Population
from household_abm.population.initial_conditions import check_first_cases, check_shares
from household_abm.vaccination import Vaccination
from household_abm.values import checks
from household_abm.values.by_type import each
from household_abm.values.calendar import parse_date
from household_abm.values.names import Name
from household_abm.values.parameters import TIME, About


def _person_class(value: Any) -> type[Person]:
    if not (isinstance(value, type) and issubclass(value, Person)):
        raise InputError(f"must be a subclass of Person, not {excerpt(value)}")
    return value


def given_population(value: Any) -> Population:
    """Return a population, or read one. The readers load only when they are needed."""
    if isinstance(value, Population):
        return value
    from household_abm.population.reading import parse_population

    return parse_population(value)


def _agent_class(value: Any) -> Any:
    return each(_person_class)(value.value if isinstance(value, Name) else value)


Seed = Annotated[Any, About("the seed, which fixes the whole run", as_seed)]
FirstCases = Annotated[
    Any,
    About(
        "first cases: a share of people if below 1, a count, a list of ids, or one_per_household",
        check_first_cases,
    ),
]
InitialStates = Annotated[
    Mapping[str, Any] | None,
    About(
        "shares who start in other states, as in {recovered = 0.3}", checks.optional(check_shares)
    ),
]
Infectivity = Annotated[
    Any,
    About(
        "each person's factor on infecting others: a number or a distribution, or by type",
        check_factors,
    ),
]
Susceptibility = Annotated[
    Any,
    About(
        "each person's factor on being infected: a number or a distribution, or by type",
        check_factors,
    ),
]
StepSize = Annotated[
    float, About("time between collected rows; the dynamics stay exact", checks.positive, "", TIME)
]
StartDate = Annotated[
    Any,
    About(
        "the date of time 0, as in 2020-03-01, where time is in days", checks.optional(parse_date)
    ),
]
AgentClass = Annotated[
    type[Person] | Mapping[str, type[Person]],
    About("a Person subclass, or one for each type", _agent_class, python_only=True),
]
Vaccine = Annotated[
    Vaccination | Mapping[str, Any] | None,
    About(
        "before the outbreak: strategy, coverage, susceptibility, infectivity, efficacy, among",
        checks.optional(Vaccination._parse),
    ),
]
Schedules = Annotated[Any, About("when each layer is open", Schedule._parse_all)]
Interventions = Annotated[
    Any, About("isolation, quarantine, closures, campaigns or imports", Intervention._parse_all)
]
ModelReporters = Annotated[
    Mapping[str, Any] | None,
    About("more columns for each step", checks.optional(check_reporters), python_only=True),
]
AgentReporters = Annotated[
    Mapping[str, Any] | None,
    About("columns for each person and step", checks.optional(check_reporters), python_only=True),
]
TypeReporters = Annotated[
    Mapping[type, Mapping[str, Any]] | None,
    About("columns for the agents of a class", checks.optional(check_by_class), python_only=True),
]
Tables = Annotated[
    Mapping[str, Any] | None,
    About(
        "the collector's tables, with their columns",
        checks.optional(check_tables),
        python_only=True,
    ),
]
Recording = Annotated[
    bool | None,
    About(
        "keep who infected whom; by default only where nobody is infected twice",
        checks.optional(checks.flag),
    ),
]


class Common(TypedDict, total=False):
    """The keywords that a published model passes on unchanged."""

    rng: Seed
    agent_class: AgentClass
    vaccination: Vaccine
    schedule: Schedules
    interventions: Interventions
    model_reporters: ModelReporters
    agent_reporters: AgentReporters
    record_transmissions: Recording
    initial_states: InitialStates
    agenttype_reporters: TypeReporters
    tables: Tables
    infectivity: Infectivity
    susceptibility: Susceptibility
    start_date: StartDate
