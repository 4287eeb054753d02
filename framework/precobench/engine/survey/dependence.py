"""From sampled drops to how they depend on each other."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from precobench.engine.survey import drift, repeats
from precobench.engine.survey.sketches import PROBES, Sketches
from precobench.physics.sampling import INDEPENDENT, Dependence
from precobench.physics.shapes import Channels, IntArray

_FEWEST_DROPS, _MOST_DROPS, _MOST_VALUES = 64, 1500, 1 << 23  # in the first look
_MOST_IN_ALL = 1 << 20  # users and their blocks, of which the second look keeps sketches
_NEARLY_ALL = 0.9

Source = Callable[[Iterable[int]], Iterable[tuple[int, Channels]]]
"""From indices to those of them that are sampled drops, each with its scored blocks."""


def find_dependence(source: Source, drops: int) -> Dependence:
    """Of the first `drops`. Many are first sampled, and only a fault leads to a look at all."""
    if (first := next(iter(source(range(min(drops, _FEWEST_DROPS)))), None)) is None:
        return INDEPENDENT
    blocks, _, users = first[1].shape[:3]
    affordable = _MOST_VALUES // max(first[1].size, users * PROBES)
    chosen = _first_look(drops, int(np.clip(affordable, _FEWEST_DROPS, _MOST_DROPS)))
    if (few := Sketches.of(source(chosen.tolist()))) is None:
        return INDEPENDENT
    found = _dependence(few, few, drops)
    if len(chosen) == drops or not (found.repeat or found.cause):
        return found
    if drops * users * (1 + blocks / PROBES) > _MOST_IN_ALL:
        return Dependence(memory=None, cause="unseen")
    return _dependence(Sketches.of(source(range(drops))) or few, few, drops)


def _first_look(drops: int, most: int) -> IntArray:
    """Runs of neighbours show a drift. Scattered at random, they show repeats at any distance."""
    if drops <= most:
        return np.arange(drops)
    length = 8
    runs = np.random.default_rng(0).choice(drops // length, most // length, replace=False)
    return (length * np.sort(runs)[:, None] + np.arange(length)).ravel()


def _dependence(sketches: Sketches, first_look: Sketches, drops: int) -> Dependence:
    firsts = repeats.copies(sketches, first_look)
    distinct = np.unique(firsts)
    found = Dependence(repeat="copies" * (len(distinct) < len(firsts)))
    groups, overlap = _shared_channels(sketches, distinct)
    if len(np.unique(groups)) < len(distinct):
        firsts = distinct[groups][distinct.searchsorted(firsts)]
        distinct, found = np.unique(firsts), Dependence(repeat="shared")
    if found.repeat:
        originals = np.arange(drops)
        originals[sketches.drops] = sketches.drops[firsts]
        found = replace(found, originals=originals.tolist())
    if (memory := max(drift.memory(sketches, distinct), overlap + 1)) > 1:
        return replace(found, memory=memory, cause="overlap" if overlap else "drift")
    if drift.is_shuffled_recording(sketches, distinct):
        return replace(found, memory=None, cause="shuffled")
    return found


def _shared_channels(sketches: Sketches, places: IntArray) -> tuple[IntArray, int]:
    """Groups of drops with channels in common, or else how far apart drops have a block in common.

    Users who are drawn afresh from one pool also meet again, but they fall into no small groups.
    """
    keys, alone = sketches.keys[places], np.arange(len(places))
    if sketches.are_rays or sketches.coefficients < 4 * keys[0].size:
        return alone, 0
    groups, _ = repeats.sharing(keys.reshape(len(keys), -1))
    sizes = np.bincount(groups)[groups]
    if np.mean(sizes > 1) >= _NEARLY_ALL and sizes.max() <= len(places) / 2:
        return groups, 0
    if keys.shape[1] == 1:
        return alone, 0
    groups, longest = repeats.sharing(keys.sum(axis=2))
    sizes = np.bincount(groups)[groups]
    if np.mean(sizes > 1) < 0.5:
        return alone, 0
    return (groups, 0) if sizes.max() <= len(places) / 2 else (alone, longest)
