"""An ascent under a limit on each antenna's power pₙ, as well as on their sum.

With a price dₙ for each antenna, all the limits become one, Σ dₙ pₙ ≤ P. A precoder takes one of
its steps under that limit, and the prices then move:

    dₙ ← max(λ, dₙ √(pₙ / limit)),   λ ← λ √(Σ pₙ / P),

since an antenna's power goes as 1/dₙ². The prices are the dual variables of Yu and Lan,
"Transmitter optimization for the multi-antenna downlink with per-antenna power constraints", IEEE
Trans. Signal Process. 55(6), 2007. This way of updating them is our own.
"""

from collections.abc import Callable

import numpy as np

import precobench as pb
from precobench_plugins.precoders.common.layers import at_full_power, side_by_side

_PATIENCE = 5  # steps without a gain: the rate may dip while the prices settle
_CHEAPEST = 1e-8  # of the dearest price


def at_cost(beams: pb.ComplexArray, prices: pb.RealArray, power: float) -> pb.ComplexArray:
    """Scaled so that Σ dₙ pₙ = P in each block."""
    roots = np.sqrt(prices)[..., None, None]
    return at_full_power(beams * roots, power) / roots


def within_the_limits(beams: pb.ComplexArray, link: pb.Link) -> pb.ComplexArray:
    """As the harness will scale them: until the total or the hottest antenna is at its limit."""
    powers = pb.linalg.column_energy(side_by_side(beams).mT)
    load = np.maximum(powers.sum(axis=1) / link.power, powers.max(axis=1) / link.antenna_power)
    return beams / np.sqrt(load.clip(1e-290))[:, None, None, None]


def ascend_at_prices(
    rate_of: Callable[[pb.IntArray, pb.ComplexArray], pb.RealArray],
    step: Callable[[pb.IntArray, pb.ComplexArray, pb.RealArray], pb.ComplexArray],
    start: pb.ComplexArray,
    link: pb.Link,
    steps: int,
    tolerance: float,
) -> pb.ComplexArray:
    """The best V that was met, as the harness will scale it. Each block stops by itself.

    Both functions take the blocks that are still climbing and their V, and `step` their prices too.
    """
    (blocks, antennas), limit = start.shape[:2], link.antenna_power
    beams = at_full_power(start, link.power)
    best, rates, stale = beams.copy(), np.zeros(blocks), np.zeros(blocks)
    going, prices, floor = np.arange(blocks), np.ones((blocks, antennas)), np.ones((blocks, 1))
    for _ in range(steps):
        powers = pb.linalg.column_energy(side_by_side(beams).mT)
        total = powers.sum(axis=1, keepdims=True) / link.power
        rate = rate_of(going, within_the_limits(beams, link))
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
        beams = step(going, beams[on], prices)
    return best
