"""The loss into a building: clause 7.4.3.1."""

import numpy as np

import precobench as pb
from precobench_plugins.scenarios.tr38901.models import Places

# Each material's share of the wall, and its loss a + b · fc in dB. Then the deviation σ_P.
_WALLS = {
    "low": (((0.3, 2, 0.2), (0.7, 5, 4)), 4.4),  # plain glass, and concrete
    "high": (((0.7, 25.4, 0.11), (0.3, 5, 4)), 6.5),  # infrared-reflecting glass, and concrete
}


def building_loss_db(
    at: Places, kind: str, carrier_ghz: float, rng: np.random.Generator
) -> pb.RealArray:
    """(7.4-2) without its first term. It is zero outdoors."""
    if kind == "legacy":  # Table 7.4.3-3
        return at.is_indoors * (20 + 0.5 * at.depth)
    materials, deviation = _WALLS[kind]
    passed = sum(share * 10 ** (-(a + b * carrier_ghz) / 10) for share, a, b in materials)
    wall = 5 - 10 * np.log10(passed)
    return at.is_indoors * (wall + 0.5 * at.depth + deviation * rng.standard_normal(len(at.depth)))
