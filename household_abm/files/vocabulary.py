"""The usual names of columns, by the role that they play in any kind of table."""

import re

_NAMES = {
    # A bar parts names from those that count only if none before it is there.
    "household": "household household_id hhid hh_id hh hid | householdid house_id home home_id "
    "family family_id | household_number household_no hh_no hhno hhnum hh_num house hv002 v002",
    "person": "person person_id pid indid individual_id | id uid personid ind_id "
    "| participant_id subject_id",
    "member": "member member_id pernum person_number line_number "
    "| member_no member_number person_no line_no hvidx",
    "cluster": "hv001 v001 hh1 cluster cluster_id cluster_number cluster_no psu ea ea_id village "
    "village_id site site_id district region community study country",
    "visit": "visit visit_id visit_no visit_number round wave swab swab_no swab_number timepoint "
    "| week day study_day date visit_date swab_date sample_date test_date time sample sample_id",
    "type": "type kind person_type",
    "age": "age age_years | hv105",
    "trait": "sex gender role relation relationship grade age_group agegroup",
    "groups": "class classroom school work workplace department group",
    "size": "size household_size hh_size hhsize members "
    "| householdsize n_members n_people n_persons people persons hv009",
    "susceptible": "susceptible susceptibles n_susceptible at_risk contacts n_contacts",
    "infected": "infected n_infected cases n_cases final_size secondary_cases",
    "count": "households n_households count frequency freq",
    "index": "index index_case index_cases is_index n_index primary primary_case primary_cases",
    "outcome": "outcome infected status result positive case pcr sars",
    "onset": "onset onset_date date_onset date_of_onset onset_day onset_time symptom_onset "
    "infectious_from",
    "end": "infectious_until end",
    "follow_up": "follow_up follow_up_end end_of_follow_up last_seen",
    "time": "time t | date | day | week",
    "weight": "weight",
}
KEYS = ("household", "person", "member", "id", "source", "target")
"""The roles whose cells say who someone is."""

_STEMS = ("id", "pid", "p", "person", "person_id", "node", "ind", "uid", "user")
PAIRS: list[tuple[tuple[str, ...], tuple[str, ...]]] = [
    *(
        ((f"{home}{joint}1", f"{member}{joint}1"), (f"{home}{joint}2", f"{member}{joint}2"))
        for home in ("h", "hh", "hhid", "household", "household_id")
        for member in ("m", "member", "member_id")
        for joint in ("", "_")
    ),
    *(
        ((a,), (b,))
        for a, b in [
            *(("source", "target"), ("from", "to"), ("i", "j"), ("u", "v"), ("ego", "alter")),
            *(("src", "dst"), ("source_id", "target_id"), ("from_id", "to_id"), ("a", "b")),
            *(
                (stem + x, stem + y)
                for stem in _STEMS
                for x, y in ("12", ("_1", "_2"), ("_a", "_b"))
            ),
        ]
    ),
]
"""The columns of the two sides of a contact."""
SIDES = (*(name for pair in PAIRS for side in pair for name in side if len(name) > 1), "i")
"""Names that show a row to be the header of a contact list."""

FILLER = {"of", "in", "per", "the", "number", "num", "no", "n", "household", "households", "hh"}
WORDS = {
    "count": {"count", "counts", "frequency", "freq"},
    "size": {"size", "sizes", "hhsize", "householdsize", "people", "person", "persons", "members"},
    "share": {"share", "shares", "proportion", "prop", "probability", "prob", "p", "fraction"}
    | {"composition", "dist", "distribution", "weight", "relative", "frequency", "size"},
    "percent": {"percent", "percentage", "pct", "%", "share", "cent"},
    "label": {"id", "hhid", "index", "row", "year", "code", "region", "area", "total", "unnamed"},
}
"""A census heads its columns with phrases. A role fits if it has every word that is not filler."""
SINGULAR = {"children": "child", "adults": "adult"}


def column_key(name: str) -> str:
    """Return a column's name in lower case, with `_` between its words."""
    return "_".join(re.findall(r"[^\W_]+\+?|[%<>]", name.lower()))


def words_of(name: str) -> list[str]:
    """Return the words of a column's name that are not filler."""
    return [word for word in column_key(name).split("_") if word and word not in FILLER]


def ranks(role: str) -> list[list[str]]:
    """Return the usual names of a role, in groups from the surest down."""
    return [names.split() for names in _NAMES.get(role, "").split("|")]


def usual(*roles: str) -> set[str]:
    """Return every usual name of some roles."""
    return {name for role in roles for names in ranks(role) for name in names}
