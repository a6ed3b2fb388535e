"""Sorting violating samples into sets that satisfying inputs keep apart."""

import numpy as np
import scipy

from partx.base.arrays import Bools, Floats, Ints
from sbtg.findings.sensitivity import far_apart, fit

# The tree needs all distances between its points. The other violations join their nearest.
_TREE_SIZE = 800
# Only the tree's longest links are tested, which also limits the number of sets.
_MOST_CUTS = 12
_NEIGHBOURS = 50
# A ridge lower than this share of the values' deviation is a dent in one set's boundary.
_LEAST_RIDGE = 0.05


def separate_sets(points: Floats, values: Floats, members: Ints) -> list[Ints]:
    """Split the rows `members` of `points`, whose `values` are negative.

    They are joined by their shortest tree. A link is cut only where the samples round it show that
    the value rises above 0 on the way, so thin evidence gives one set rather than false ones.
    """
    nodes = members[far_apart(points[members], _TREE_SIZE)]
    # A length of 0 would count as no link.
    lengths = scipy.spatial.distance.cdist(points[nodes], points[nodes]) + 1e-6
    tree = scipy.sparse.csgraph.minimum_spanning_tree(lengths).tocoo()
    for link in np.argsort(-tree.data)[:_MOST_CUTS]:
        ends = points[nodes[[tree.row[link], tree.col[link]]]]
        if _ridge_between(ends, points, values):
            tree.data[link] = 0
    tree.eliminate_zeros()
    count, labels = scipy.sparse.csgraph.connected_components(tree, directed=False)
    nearest = np.concatenate(
        [
            scipy.spatial.distance.cdist(points[part], points[nodes]).argmin(axis=1)
            for part in np.array_split(members, 1 + len(members) // 2000)
        ]
    )
    return [members[labels[nearest] == label] for label in range(count)]


def _ridge_between(ends: Floats, points: Floats, values: Floats) -> bool:
    length = float(np.linalg.norm(ends[1] - ends[0]))
    distances = scipy.spatial.distance.cdist(ends.mean(axis=0)[None], points)[0]
    between: Bools = distances < length / 2
    if not (values[between] > 0).any():
        return False
    near = np.flatnonzero(distances <= max(length, np.sort(distances)[:_NEIGHBOURS][-1]))
    near = near[far_apart(points[near], 2 * _NEIGHBOURS, int(distances[near].argmin()))]
    corner, size = points[near].min(axis=0), float(np.ptp(points[near], axis=0).max())
    model = fit((points[near] - corner) / size, values[near])
    path = np.linspace(ends[0], ends[1], 11)[1:-1]
    mean, deviation = model.predict((path - corner) / size)
    return bool(((mean > 2 * deviation) & (mean > _LEAST_RIDGE * values.std())).any())
