"""Water-filling: pₖ = max(0, wₖ μ − 1/gₖ), with the level μ at which they add up to the budget."""

import numpy as np

import precobench as pb


def water_fill(
    gains: pb.RealArray, power: float, weights: pb.RealArray | None = None
) -> pb.RealArray:
    """The powers that maximise Σ wₖ log(1 + pₖ gₖ), along the last axis."""
    floors = 1 / np.maximum(gains if weights is None else gains * weights, 1e-290)
    floors = floors - floors.min(axis=-1, keepdims=True)  # so that a tiny power is not rounded away
    if weights is None:
        levels = (power + np.sort(floors).cumsum(axis=-1)) / np.arange(1, gains.shape[-1] + 1)
        return np.maximum(levels.min(axis=-1, keepdims=True) - floors, 0) * (gains > 0)
    widths = weights[floors.argsort()]
    levels = (power + (widths * np.sort(floors)).cumsum(axis=-1)) / widths.cumsum(axis=-1)
    return weights * np.maximum(levels.min(axis=-1, keepdims=True) - floors, 0) * (gains > 0)
