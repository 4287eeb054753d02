"""The array as the precoders that need its geometry take it."""

from typing import Any

import precobench as pb


def panel_of(array: Any, antennas: int) -> pb.Panel:
    """Whatever is not a panel counts as one row."""
    return array if isinstance(array, pb.Panel) else pb.Panel(1, antennas)


def plane_waves(
    panel: pb.Panel, across: pb.RealArray, down: pb.RealArray, carrier_ratio: float = 1.0
) -> pb.ComplexArray:
    """One polarisation's responses, (columns · rows, waves), for the sines along each side."""
    columns = pb.ULA(panel.columns).steering(across, carrier_ratio)
    if panel.rows == 1:
        return columns
    rows = pb.ULA(panel.rows).steering(down, carrier_ratio)
    return (columns[:, None] * rows).reshape(panel.columns * panel.rows, -1)
