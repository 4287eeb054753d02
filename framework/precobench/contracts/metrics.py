"""Metrics: one number for each trial, measured alike for every entry."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from precobench.contracts.link import Link
from precobench.contracts.parameters import Configurable
from precobench.physics.shapes import RealArray


@dataclass(frozen=True, kw_only=True, eq=False)
class Trial:
    """What one entry achieved at one point on one drop. The arrays are read-only.

    Attributes:
        user_rates: (users,), each user's mean rate in bit/s/Hz, after the pilots are charged.
        antenna_powers: (antennas,), each antenna's mean power, on the scale of `link.power`.
        diagnostics: The means of what the precoder reported about itself.
    """

    user_rates: RealArray
    antenna_powers: RealArray
    link: Link
    diagnostics: Mapping[str, float]


class Metric(Configurable, ABC):
    """A suite names it in `metrics`, or in `rank_by`.

    Attributes:
        higher_is_better: Which way a ranking runs.
        unit: Shown after its values, such as "bit/J".
    """

    name: ClassVar[str]
    higher_is_better: ClassVar[bool] = True
    unit: ClassVar[str] = ""

    def setup(self) -> None:
        """Load whatever `measure` needs. Called once in each process."""

    @abstractmethod
    def measure(self, trial: Trial) -> float:
        """One real number. Return NaN, or raise `Skip`, where the trial has none."""
