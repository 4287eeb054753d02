"""Downlink pilots: their power is set, and their time is charged."""

from typing import Any

import numpy as np

from precobench.contracts.errors import ContractError, Skip
from precobench.contracts.immutable import frozen
from precobench.contracts.link import Link
from precobench.physics.shapes import ComplexArray, squared
from precobench.referee.transmission import as_numbers, unit_peak


def scale_pilots(output: Any, link: Link, power: float) -> ComplexArray:
    """Check what `design_pilots` returned, and bring its symbols to that mean power.

    They get less where an antenna's mean over the symbols would pass its limit.
    """
    pilots = as_numbers(output, "design_pilots")
    if pilots.ndim != 2 or len(pilots) != link.antennas or pilots.size == 0:
        raise ContractError(
            f"design_pilots returned {pilots.shape}, not ({link.antennas} antennas, symbols)"
        )
    if not np.isfinite(pilots).all() or not pilots.any():
        raise ContractError("design_pilots returned NaN, infinity or only zeros")
    pilots = unit_peak(pilots, axis=(0, 1))
    scale = power * pilots.shape[1] / squared(pilots).sum()
    if link.antenna_limit is not None:
        most = link.antenna_limit * max(power, link.power) / link.antennas
        scale = min(scale, most / squared(pilots).mean(axis=1).max())
    return frozen(pilots * np.sqrt(scale))


def charge_pilots(symbols: int, link: Link) -> float:
    """The share of a block that pilots take."""
    if symbols >= link.coherence:
        raise Skip(f"{symbols} pilots leave no room for data in a block of {link.coherence}")
    return symbols / link.coherence
