"""Water-filling: pₖ = max(0, μ − 1/gₖ), with the level μ at which they add up to the budget."""

import numpy as np

import precobench as pb


def water_fill(gains: pb.RealArray, power: float) -> pb.RealArray:
    """The powers that maximise Σ log(1 + pₖ gₖ), along the last axis."""
    floors = 1 / np.maximum(gains, 1e-290)
    floors = floors - floors.min(axis=-1, keepdims=True)  # so that a tiny power is not rounded away
    counts = np.arange(1, gains.shape[-1] + 1)
    level = ((power + np.sort(floors, axis=-1).cumsum(axis=-1)) / counts).min(
        axis=-1, keepdims=True
    )
    return np.maximum(level - floors, 0) * (gains > 0)
