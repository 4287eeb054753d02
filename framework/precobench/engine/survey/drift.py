"""Drops that change slowly, as those of one recording do."""

import numpy as np
from scipy.spatial.distance import pdist, squareform

from precobench.engine.survey.sketches import Sketches
from precobench.physics.shapes import IntArray, RealArray

_FEWEST_DROPS = 7  # fewer have too few orders for any to be remarkable
_FEW_DROPS, _SHUFFLES = 30, 2000
# Standard errors, for neighbours and for any other distance.
_CLEAR, _CLEAR_ANYWHERE = 4.5, 7.0
_FORGOTTEN = 0.05  # of the correlation between neighbours
_ROUNDING = 1e-5
_MOST_COMPARED = 1000


def memory(sketches: Sketches, places: IntArray) -> int:
    """How far apart the drops at these places must be to be independent: 1 if neighbours are.

    Directions and strengths are each compared with those of all the other drops, so that what every
    drop has, such as a fixed line of sight, is no correlation.
    """
    if len(places) < _FEWEST_DROPS:
        return 1
    strengths = np.sort(sketches.amplitudes[places])
    strengths = np.log(strengths + 1e-9 * strengths[:, -1:])
    views = [_ranks(each) for each in (sketches.directions()[places], strengths)]
    if len(places) < _FEW_DROPS and _is_smoother_than_any_shuffle(np.hstack(views)):
        return len(places)
    return max(map(_memory_of, views))


def _ranks(features: RealArray) -> RealArray:
    """Centred, so that neither a common part nor a few outliers count."""
    rounded = np.round((features - features[0]) / _ROUNDING)
    ranks = np.transpose([np.sort(each).searchsorted(each) for each in rounded.T])
    return (ranks - ranks.mean(axis=0)) / len(ranks)


def _memory_of(series: RealArray) -> int:
    """From the mean product of drops at each lag, against that of all pairs (Mantel's test)."""
    count, energies = len(series), (series**2).sum(axis=1)
    pairs, lags = count * (count - 1), np.arange(1, count // 2)
    usual = -energies.sum() / pairs
    variance = (((series.T @ series) ** 2).sum() - (energies**2).sum()) / pairs - usual**2
    if variance <= 1e-12:
        return 1
    spectrum = (np.abs(np.fft.rfft(series, 2 * count, axis=0)) ** 2).sum(axis=1)
    excess = np.fft.irfft(spectrum)[lags] / (count - lags) - usual
    scores = excess / np.sqrt(variance / (count - lags))
    reach = 0
    if scores[0] > _CLEAR:
        is_over = (excess < _FORGOTTEN * excess[0]) | (scores < 1)
        reach = int(is_over.argmax()) if is_over.any() else count - 1
    # A memory makes the other lags noisier (Bartlett's formula).
    noise = np.sqrt(1 + 2 * ((excess[:reach] / energies.mean()) ** 2).sum())
    return 1 + int(lags[scores > _CLEAR_ANYWHERE * noise].max(initial=reach))


def _is_smoother_than_any_shuffle(series: RealArray) -> bool:
    """So few drops can reach no large score, but their order can still be remarkable."""
    steps = squareform(pdist(series, "sqeuclidean"))
    orders = np.random.default_rng(0).permuted(
        np.tile(np.arange(len(series)), (_SHUFFLES, 1)), axis=1
    )
    shuffled = steps[orders[:, 1:], orders[:, :-1]].sum(axis=1)
    own = np.trace(steps, offset=1)
    return bool(own <= shuffled.min() and own < 0.6 * shuffled.mean())


def is_shuffled_recording(sketches: Sketches, places: IntArray) -> bool:
    """Whether most drops have a close neighbour that they lose when users are dealt out anew.

    Independent users are seldom all near those of another drop. Those of a recording always are.
    """
    if sketches.are_rays or sketches.users < 2 or len(places) < _FEWEST_DROPS:
        return False
    looks, rng = sketches.looks[places[:_MOST_COMPARED]], np.random.default_rng(0)
    dealt = sum(rng.permutation(looks[:, user]) for user in range(sketches.users))
    return _to_nearest(looks.sum(axis=1)) + _ROUNDING < 0.5 * _to_nearest(np.asarray(dealt))


def _to_nearest(points: RealArray) -> float:
    return float(np.median(np.partition(squareform(pdist(points)), 1, axis=1)[:, 1]))
