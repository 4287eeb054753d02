"""Drops that are copies of each other, or that have some of their channels in common."""

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from precobench.engine.survey.sketches import Sketches
from precobench.physics.shapes import IntArray, RealArray

# Distances between sketches. Independent Rayleigh drops are about 0.7 apart.
_ROUNDING, _EQUAL, _NEAR = 1e-7, 1e-5, 0.1
_GAP = 5.0
_LOG_ODDS = 12.0
_FEWEST_COEFFICIENTS = 4  # with fewer, drops that were saved to a few digits are equal by chance


def copies(sketches: Sketches, first_look: Sketches) -> IntArray:
    """For each drop, the place of the first that it is a copy of, or its own.

    A copy may be rounded, and have its users in another order, each with its own phase and scale.
    `first_look` has few enough of the drops to compare all their pairs.
    """
    places = np.arange(len(sketches.drops))
    originals = [places]
    views = zip(_views(sketches, first_look), _views(first_look, first_look), strict=True)
    for (points, _), (few, may_be_one) in views:
        if radius := _radius_of_copies(few, first_look.coefficients, may_be_one=may_be_one):
            originals.append(_firsts_within(points, radius))
    return _firsts_of_linked(np.tile(places, len(originals)), np.hstack(originals), len(places))


def _views(sketches: Sketches, first_look: Sketches) -> list[tuple[RealArray, bool]]:
    """Points that forgive more and more scales, and whether it is a fault if they all coincide.

    It is none if only the scales differ from drop to drop, as that is fading.
    """
    averaged = np.sqrt(first_look.keys.shape[1])  # blocks, which bring all sketches closer
    shapes = averaged * sketches.shapes()
    views = [(np.hstack([shapes, averaged * sketches.levels()]), True)]
    if sketches.users > 1:
        views.append((shapes, True))
    if not first_look.are_rays:
        views.append((averaged * sketches.directions(), False))
    return views


def _radius_of_copies(points: RealArray, coefficients: int, *, may_be_one: bool) -> float:
    """How far apart copies lie, or 0 if there are none.

    Copies leave a gap in the widths at which drops merge into clusters. Independent drops leave
    none, however alike they are: even along one line, the chance that the k closest pairs are g
    times closer than the next is g⁻ᵏ.
    """
    widths = np.maximum(linkage(points, "complete")[:, 2], _ROUNDING)
    if widths[-1] <= _EQUAL:
        return _EQUAL * may_be_one
    within, between = widths[:-1], widths[1:]
    is_unlikely = np.arange(1, len(widths)) * np.log(between / within) >= _LOG_ODDS
    is_exact = (within <= _EQUAL) & (coefficients >= _FEWEST_COEFFICIENTS)
    is_near = (within <= _NEAR) & (between > _NEAR)
    gaps = within[is_unlikely & (between >= _GAP * within) & (is_exact | is_near)]
    return 1.5 * float(gaps.max(initial=0))


def _firsts_within(points: RealArray, radius: float) -> IntArray:
    tree, firsts = KDTree(points), np.full(len(points), -1)
    for place, point in enumerate(points):
        if firsts[place] < 0:
            firsts[tree.query_ball_point(point, radius)] = place
    return firsts


def sharing(keys: IntArray) -> tuple[IntArray, int]:
    """For keys (drops, any): the first drop that each is chained to, and the longest link.

    A key that a drop has twice is that of a channel which stands still, and links nothing.
    """
    keys = np.sort(keys, axis=1)
    still = keys[:, 1:][keys[:, 1:] == keys[:, :-1]]
    places, columns = np.nonzero(~np.isin(keys, still) & (keys != 0))
    _, first, which = np.unique(keys[places, columns], return_index=True, return_inverse=True)
    earlier = places[first][which]
    return _firsts_of_linked(places, earlier, len(keys)), int((places - earlier).max(initial=0))


def _firsts_of_linked(these: IntArray, those: IntArray, count: int) -> IntArray:
    links = coo_array((np.ones(len(these)), (these, those)), shape=(count, count))
    _, groups = connected_components(links, directed=False)
    return np.unique(groups, return_index=True)[1][groups]
