"""Publics that differ in their kind of network."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from household_abm.errors import InputError, excerpt
from household_abm.networks.checks import require_contacts
from household_abm.networks.generators import NetworkSpec, parse_network
from household_abm.networks.network import Network, joined
from household_abm.numerics.ranges import ranges
from household_abm.values.expressions import Call, build_call

_EXAMPLE = "mixture(barabasi_albert(5), 0.5, watts_strogatz(10, 0.01), 0.5)"


@dataclass(frozen=True, repr=False)
class _Mixture(NetworkSpec):
    """Each block of nodes draws one of the recipes, independently and whatever its size."""

    recipes: tuple[NetworkSpec, ...]
    shares: tuple[float, ...]

    def __str__(self) -> str:
        pairs = zip(self.recipes, self.shares, strict=True)
        return f"mixture({', '.join(f'{recipe}, {share!r}' for recipe, share in pairs)})"

    def _build(self, sizes: np.ndarray, nodes: int, rng: np.random.Generator) -> Network:
        shares = np.array(self.shares)
        drawn = rng.choice(len(shares), len(sizes), p=shares / shares.sum())
        start = np.cumsum(sizes) - sizes
        parts, entries = [], 0
        for number in np.unique(drawn):
            own = drawn == number
            network = self.recipes[number].build_within(sizes[own], rng)
            require_contacts(entries := entries + len(network.neighbors))
            parts.append((network, ranges(start[own], sizes[own])))
        return joined(nodes, parts)


def _mixture(*parts: Call | float) -> NetworkSpec:
    networks = [part for part in parts[0::2] if isinstance(part, Call)]
    shares = [float(part) for part in parts[1::2] if not isinstance(part, Call)]
    if not parts or not len(networks) == len(shares) == len(parts) / 2:
        raise InputError(f"mixture() takes each network followed by its share, as in {_EXAMPLE}")
    if min(shares) < 0 or abs(sum(shares) - 1) > 0.01 + 1e-9:
        raise InputError(
            f"the shares in mixture() must be 0 or more and sum to 1, not {excerpt(shares)}"
        )
    return _Mixture(tuple(parse_network(str(network)) for network in networks), tuple(shares))


def parse_public_network(value: Any) -> NetworkSpec:
    """Return the recipe for `mixture(network, share, ...)`, or for what `parse_network` takes."""
    if isinstance(value, str) and value.partition("(")[0].strip().lower() == "mixture":
        return build_call(value, {"mixture": _mixture}, "network")
    return parse_network(value)
