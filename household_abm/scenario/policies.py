"""Named policies: keywords that change a model, and interventions that are added to it."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from household_abm import limits
from household_abm.agents import Person
from household_abm.errors import InputError, excerpt
from household_abm.interventions import Intervention, Schedule
from household_abm.vaccination import Vaccination
from household_abm.values import checks

MOST_POLICIES = 100
_KEYWORDS = {Vaccination: "vaccination", Schedule: "schedule"}


class Policy(NamedTuple):
    """Keywords, which may be dotted, and interventions that follow the model's own."""

    keywords: dict[str, Any]
    added: tuple[Intervention, ...]


def is_keywords(part: Any) -> bool:
    """Return whether a part of a policy is keywords. A table with a `type` is an intervention."""
    return isinstance(part, Mapping) and not isinstance(part.get("type"), str)


def parts_of(policy: Any) -> list[Any]:
    """Return the interventions and the tables of keywords that a policy is made of."""
    return [] if policy is None else list(policy) if checks.is_list(policy) else [policy]


def named_policies(given: Any) -> Iterator[tuple[str, Any]]:
    """Yield each name and policy of a mapping, or of a list of pairs."""
    pairs = list(given.items()) if isinstance(given, Mapping) else given
    if not (checks.is_list(pairs) and all(checks.is_list(p) and len(p) == 2 for p in pairs)):
        raise InputError(
            "policies must map names to policies, as in {'nothing': [], 'isolation': "
            f"CaseIsolation(duration=5)}}, not be {excerpt(given)}"
        )
    limits.require(len(pairs), MOST_POLICIES, "policies", "vary a parameter with sweep")
    seen = set()
    for key, policy in pairs:
        name = checks.checked("a policy's name", checks.name, None if key is None else str(key))
        if name.strip() in seen:
            raise InputError(f"two policies are named {name.strip()!r}; give each its own name")
        seen.add(name.strip())
        yield name, policy


def parse_policies(given: Any) -> dict[str, Policy]:
    """Return each policy by its name. Its keywords are checked only against a model."""
    return {
        name: checks.checked(f"the policy {name!r}", _parse, policy)
        for name, policy in named_policies(given)
    }


def _parse(policy: Any) -> Policy:
    keywords: dict[str, Any] = {}
    added = []
    for part in parts_of(policy):
        if is_keywords(part):
            check_keys(part)
            for key in keywords.keys() & part.keys():
                raise InputError(f"gives {key} twice; keep one")
            keywords |= part
        elif isinstance(part, Intervention | Mapping):
            added.append(Intervention._parse(part))
        else:
            is_people = isinstance(part, type) and issubclass(part, Person)
            keyword = "agent_class" if is_people else _KEYWORDS.get(type(part))
            advice = f"; give it as {{{keyword!r}: ...}}" if keyword else ""
            raise InputError(
                "must be an intervention, a mapping of keywords or a list of those, "
                f"not {excerpt(part)}{advice}"
            )
    return Policy(keywords, tuple(added))


def check_keys(keys: Iterable[Any]) -> None:
    """Refuse what cannot name a parameter of a study."""
    for key in keys:
        if not (isinstance(key, str) and all(key.split("."))):
            raise InputError(f"{excerpt(key)} is not the name of a parameter")
        if key in ("rng", "seed"):
            raise InputError(
                f"{key} cannot be among the parameters; give one master seed as rng, "
                "and the number of runs as replicates"
            )


def dropped_parts(key: str, value: Any, own: Any) -> tuple[str, str, list[str]] | None:
    """Find a table in `value` that lacks parts of its counterpart in `own`, if there is one.

    Return its key, its first part, and those that it lacks.
    """
    if not is_keywords(value) or not value or not isinstance(own, dict | list):
        return None
    if lost := ["the list"] if isinstance(own, list) else [n for n in own if n not in value]:
        return key, next(iter(value)), lost
    return next(filter(None, (dropped_parts(f"{key}.{n}", value[n], own[n]) for n in own)), None)
