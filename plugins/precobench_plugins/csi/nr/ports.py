"""The standard's arrangements of ports: Table 5.2.2.2.1-2, and Release 19's larger ones."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import precobench as pb


class Ports(NamedTuple):
    """N₁ by N₂ places, each with two polarisations."""

    n1: int
    n2: int

    @property
    def antennas(self) -> int:
        return 2 * self.n1 * self.n2

    @property
    def oversampling(self) -> tuple[int, int]:
        """(O₁, O₂)"""
        return (4 if self.n1 > 1 else 1), (4 if self.n2 > 1 else 1)

    def beams(self, first: pb.IntArray, second: pb.IntArray) -> pb.ComplexArray:
        """v_{l,m} for each l and m, along a new last axis of N₁N₂ places."""
        (o1, o2), (along, across) = (
            self.oversampling,
            np.divmod(np.arange(self.antennas // 2), self.n2),
        )
        turns = np.multiply.outer(first, along / (o1 * self.n1))
        return np.exp(2j * np.pi * (turns + np.multiply.outer(second, across / (o2 * self.n2))))


RELEASE_15 = tuple(
    Ports(n1, n2)
    for n2, widths in ((1, (2, 4, 6, 8, 12, 16)), (2, (2, 3, 4, 6, 8)), (3, (4,)), (4, (4,)))
    for n1 in widths
)
RELEASE_19 = (Ports(8, 3), Ports(6, 4), Ports(16, 2), Ports(8, 4), Ports(16, 4), Ports(8, 8))


def bits_for(choices: int) -> int:
    """⌈log₂ choices⌉"""
    return (choices - 1).bit_length()


def ports_on(panel: pb.Panel, defined: Sequence[Ports], codebook: str) -> tuple[Ports, pb.IntArray]:
    """The standard's ports, and the panel's number for each. N₁ is along the longer side."""
    ports = Ports(max(panel.rows, panel.columns), min(panel.rows, panel.columns))
    if panel.polarizations == 2 and ports in defined:
        numbers = np.arange(panel.antennas).reshape(2, panel.columns, panel.rows)
        return ports, (numbers.mT if panel.rows > panel.columns else numbers).ravel()

    def distance(other: Ports) -> float:
        in_number = abs(math.log(other.antennas / panel.antennas))
        return in_number + 0.3 * abs(math.log(other.n1 * ports.n2 / (other.n2 * ports.n1)))

    nearest = [f"{n2} × {n1} × 2" for n1, n2 in sorted(defined, key=distance)[:3]]
    raise pb.InputError(
        f"TS 38.214 defines no {codebook} for rows × columns × polarizations = {panel.rows} × "
        f"{panel.columns} × {panel.polarizations}. The nearest panels that it does are "
        f"{', '.join(nearest)}."
    )
