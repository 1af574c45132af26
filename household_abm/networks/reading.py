"""A network from lists of contacts."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from household_abm import limits
from household_abm.errors import InputError, LimitError
from household_abm.files.cells import numbered
from household_abm.files.keys import JOINT, Report, places_in, shown
from household_abm.files.memory import within_memory
from household_abm.files.tables import Caveat, warn
from household_abm.networks.contact_lists import Contacts, read_contacts
from household_abm.networks.network import Network

_OPTION = re.compile("sheet=|missing=|drop_bad_rows|with source and target")
_WITH_OPTIONS = (
    " (options are those of read_population: give the network as "
    "read_population(None, FILE, household=False, ...).networks['network'])"
)


def network_among(keys: pa.Array, width: int, lists: Sequence[Contacts], report: Report) -> Network:
    """Join the nodes that have these keys, each of `width` columns, as the lists say."""
    ends, weights = [], []
    for one in lists:
        if not width:
            raise InputError(
                f"{one.source}: the people have no ids for it to name; give the column that "
                "holds them with id, as in id=1 for the first"
            )
        if len(one.key_columns) != width:
            raise InputError(
                f"{one.source}: a person is given by {len(one.key_columns)} column(s), but among "
                f"the people by {width}; name the columns with id, source and target"
            )
        places = places_in(one.ends, keys).fill_null(-1).to_numpy().reshape(2, -1)
        unknown = np.flatnonzero((places < 0).any(axis=0))
        if len(unknown):
            first = unknown[0] + places.shape[1] * int(places[0, unknown[0]] >= 0)
            cause = f"nobody has the id {shown(one.ends[first])}"
            if (twin := pc.index_in(_bare(one.ends[first:][:1]), _bare(keys))[0]).is_valid:
                cause += f", but there is {shown(keys[twin.as_py()])}"
            report.bad(one.place(unknown), cause)
        known = (places >= 0).all(axis=0)
        if len(loops := np.flatnonzero(known & (places[0] == places[1]))):
            report.dropped(one.place(loops), "a person is in contact with themself")
        ends.append(places[:, known])
        weights.append(None if one.weights is None else one.weights[known])
    weighted = [w for w in weights if w is not None]
    if weighted and len(weighted) < len(weights):
        raise InputError("only some contact lists of one network have weights; set weight=False")
    u, v = np.concatenate(ends, axis=1)
    network = Network.from_edges(len(keys), u, v, np.concatenate(weighted) if weighted else None)
    if repeats := network.dropped["parallel_edges"]:
        added = ", and their weights added" if weighted else ""
        names = " and ".join(one.source for one in lists)
        report.notes.append(
            f"{names}: {repeats:,} repeats of a pair were folded into its edge{added}"
        )
    return network


def _bare(keys: pa.Array) -> pa.Array:
    """Return keys without what a spreadsheet or a typist may change: case and leading zeros."""
    return pc.utf8_ltrim(pc.utf8_lower(keys), "0")


@within_memory
def read_network(path: Any) -> tuple[Network, list[str], bool]:
    """Read a graph or a contact list as a network of anything, without weights.

    Return it with its nodes' labels, and whether the file has weights.
    Nodes keep their labels if those are exactly 0 to n - 1, and else are numbered as they appear.
    """
    report = Report(drop=False)
    try:
        contacts = read_contacts(path, None, None, False, report)
    except InputError as error:
        if isinstance(error, LimitError) or not _OPTION.search(str(error)):
            raise
        raise InputError(f"{error}{_WITH_OPTIONS}") from None
    keys = numbered(contacts.nodes)[1]
    limits.require(len(keys), limits.PEOPLE, "nodes")
    counted = pa.array(np.arange(len(keys))).cast(keys.type)
    keys = counted if pc.all(pc.is_in(keys, counted)).as_py() else keys
    network = network_among(keys, len(contacts.key_columns), [contacts], report)
    notes = (n for n in report.notes if isinstance(n, Caveat))
    warn(Caveat(note + _WITH_OPTIONS * bool(_OPTION.search(note))) for note in notes)
    return network, [key.replace(JOINT, "/") for key in keys.to_pylist()], contacts.has_weights
