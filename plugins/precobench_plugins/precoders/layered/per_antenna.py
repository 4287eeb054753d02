"""WMMSE under a limit on each antenna's power pₙ, as well as on their sum.

With a price dₙ for each antenna, all the limits become one, Σ dₙ pₙ ≤ P. That is a total power on
the channels H / √d, so each step is one of WMMSE on those. The prices then move:

    dₙ ← max(λ, dₙ √(pₙ / limit)),   λ ← λ √(Σ pₙ / P),

since an antenna's power goes as 1/dₙ². The prices are the dual variables of Yu and Lan,
"Transmitter optimization for the multi-antenna downlink with per-antenna power constraints", IEEE
Trans. Signal Process. 55(6), 2007. This way of updating them is our own.
"""

import numpy as np

import precobench as pb
from precobench_plugins.precoders.layered import wmmse
from precobench_plugins.precoders.layered.modes import (
    at_full_power,
    joint_subspace,
    log_det_1p,
    on_the_antennas,
    side_by_side,
    sinr_matrices,
)
from precobench_plugins.precoders.weights import weights_of

_PATIENCE = 5  # steps without a gain: the rate may dip while the prices settle
_CHEAPEST = 1e-8  # of the dearest price


def ascend_per_antenna(
    channels: pb.ComplexArray, start: pb.ComplexArray, link: pb.Link, steps: int, tolerance: float
) -> pb.ComplexArray:
    """The best V that was met, as the harness will scale it. Each block stops by itself."""
    (blocks, antennas), limit = channels.shape[:2], link.antenna_power
    beams = at_full_power(start, link.power)
    best, rates, stale = beams.copy(), np.zeros(blocks), np.zeros(blocks)
    going, prices, floor = np.arange(blocks), np.ones((blocks, antennas)), np.ones((blocks, 1))
    for _ in range(steps):
        h, powers = channels[going], pb.linalg.column_energy(side_by_side(beams).mT)
        total = powers.sum(axis=1, keepdims=True) / link.power
        load = np.maximum(total[:, 0], powers.max(axis=1) / limit).clip(1e-290)
        as_sent = beams / np.sqrt(load)[:, None, None, None]
        rate = log_det_1p(sinr_matrices(h, as_sent)) @ weights_of(link)
        stale[going] = np.where(rate > rates[going] * (1 + tolerance), 0, stale[going] + 1)
        is_better = rate > rates[going]
        best[going[is_better]], rates[going[is_better]] = beams[is_better], rate[is_better]

        prices = prices * np.sqrt(powers / limit)
        floor = np.maximum(floor * np.sqrt(total), _CHEAPEST * prices.max(axis=1, keepdims=True))
        prices = np.maximum(prices, floor)
        budget = floor + limit / link.power * (prices - floor).sum(axis=1, keepdims=True)
        if not (on := (stale[going] < _PATIENCE) & (budget[:, 0] > 0)).any():
            break
        going, prices, floor = going[on], prices[on] / budget[on], floor[on] / budget[on]
        beams = _step_at_prices(h[on], beams[on], prices, link)
    return best


def _step_at_prices(
    channels: pb.ComplexArray, beams: pb.ComplexArray, prices: pb.RealArray, link: pb.Link
) -> pb.ComplexArray:
    roots = np.sqrt(prices)[..., None, None]
    basis, reduced = joint_subspace(channels / roots)
    inside = on_the_antennas(basis.conj().mT, beams * roots)
    _, following = wmmse.step(reduced, at_full_power(inside, link.power), link)
    return on_the_antennas(basis, following) / roots
