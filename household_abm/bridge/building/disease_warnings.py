"""Warnings about a disease whose numbers may not mean what its author expects."""

import re
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache

from household_abm.disease import Disease
from household_abm.distributions import Period
from household_abm.distributions.profiles import share_kept, share_padded, spent_at
from household_abm.vaccination import Vaccine
from household_abm.values.by_type import per_type
from household_abm.values.points import Points

_MOSTLY = 0.9
"""The share of a profile below which its loss is worth a warning."""
_PADDED = 0.25
"""The share of a stay that may come after its profile, before a count of cases is worth one."""
_DEATH = {"dead", "death", "deaths", "died", "deceased", "fatal", "fatality", "fatalities"}


def _profiles(
    disease: Disease, kinds: Sequence[str]
) -> Iterator[tuple[str, Period | Points, list[Period]]]:
    """Yield each state's profile for each type, with the periods that can end the state."""
    for state, given in (disease.profile or {}).items():
        ways = [per_type(way.period, kinds) for way in disease._timed if way.source == state]
        by_type = [given] * len(kinds) if isinstance(given, Points) else per_type(given, kinds)
        for kind, profile in enumerate(by_type):
            yield state, profile, [way[kind] for way in ways]


def profiles_cut_short(disease: Disease, kinds: Sequence[str]) -> Iterator[str]:
    """Yield a warning for each distribution, as a profile, that its state's end cuts short."""
    for state, profile, periods in _profiles(disease, kinds):
        if isinstance(profile, Period) and (kept := share_kept(profile, periods)) < _MOSTLY:
            yield (
                f"the state {state} ends with {1 - kept:.0%} of its profile still to come, so a "
                "case's total hazard is that much below each rate; if that is not meant, leave out "
                "the state's period, or give it a longer one"
            )


def padding(
    disease: Disease, kinds: Sequence[str], what: str, counted: Collection[str]
) -> str | None:
    """Return a warning if `what` counts people in states that far outlast their profiles."""
    for state, profile, periods in _profiles(disease, kinds):
        if state in counted and (share := share_padded(profile, periods)) > _PADDED:
            return (
                f"{what} rests on padding: the profile of {state} is spent after "
                f"{spent_at(profile):.3g}, but people still count as {state} for the {share:.0%} "
                "of its period that comes later; unless they are really ill for so long, leave the "
                "period out, as in Disease.sir(profile=...)"
            )
    return None


def undeclared_deaths(disease: Disease) -> str | None:
    """Return a warning if a last state is named as a death, and is not declared as one."""
    if disease._dead == ():
        return None
    left = {disease.states[0], *(disease._dead or ()), *(t.source for t in disease.transitions)}
    if named := [state for state in disease.states if state not in left and _is_death(state)]:
        return (
            f"people who are {' or '.join(named)} count as alive, and so get doses, tests and "
            f"quarantine; give the disease dead={[*(disease._dead or ()), *named]!r}"
            + ("" if disease._dead else ", or dead=[] if nobody dies")
        )
    return None


@lru_cache(maxsize=256)
def _is_death(name: str) -> bool:
    words = re.findall("[A-Z]?[a-z]+|[A-Z]+", name)
    return name.lower() == "d" or any(word.lower() in _DEATH for word in words)


def idle_chances(disease: Disease, vaccine: Vaccine) -> Iterator[str]:
    """Yield a warning for each way in which a vaccine's `chances` will do less than they say."""
    if vaccine.susceptibility == 0:
        yield (
            "this vaccine has chances, but its susceptibility is 0, so a responder is never "
            "infected; for one that prevents only severe disease, give susceptibility=1"
        )
    for way in disease.transitions:
        if len(way.target) == 1 and (state := next(iter(way.target))) in vaccine.chances:
            yield (
                f"the vaccine's chances do not act on the transition from {way.source} to {state}, "
                "which has no other branch"
            )
