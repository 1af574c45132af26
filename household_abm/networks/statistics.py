"""The clustering and the degrees of a graph."""

from typing import Any

import numpy as np
from scipy import sparse

from household_abm.networks.network import Network


def network_statistics(network: Network) -> dict[str, Any]:
    """Return `clustering`, `mean_degree`, `degree_sd` and `degree_distribution`.

    Clustering is the mean, over all nodes, of the share of pairs of neighbours that are joined.
    A node with fewer than two neighbours counts as 0.
    """
    degrees = network.degrees
    pairs = np.maximum(degrees * (degrees - 1) / 2, 1)
    return {
        "clustering": float(np.mean(_triangles(network) / pairs)),
        "mean_degree": float(degrees.mean()),
        "degree_sd": float(degrees.std()),
        "degree_distribution": np.bincount(degrees) / network.nodes,
    }


def _triangles(network: Network) -> np.ndarray:
    """Count the triangles at each node."""
    u, v = network.edge_list()
    # With each edge pointing to its end of higher degree, no product lists the pairs round a hub.
    turned = network.degrees[u] > network.degrees[v]
    ends = np.where(turned, v, u), np.where(turned, u, v)
    up = sparse.csr_array((np.ones(len(u), np.int32), ends), shape=(network.nodes,) * 2)
    lowest_to_highest = (up @ up).multiply(up)
    middle_to_highest = (up.T @ up).multiply(up)
    return (
        lowest_to_highest.sum(axis=1)
        + lowest_to_highest.sum(axis=0)
        + middle_to_highest.sum(axis=1)
    )
