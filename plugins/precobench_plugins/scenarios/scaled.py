"""The two conventions for a generated channel's strength."""

from dataclasses import replace
from typing import Literal

import precobench as pb

_CONVENTIONS = {
    "array": "The whole array has unit gain: E‖h‖² = 1 (gain = array, not per-antenna).",
    "per-antenna": "Each antenna has unit gain: E‖h‖² = N (gain = per-antenna).",
}


class ScaledScenario(pb.Scenario):
    """A scenario that gives every user the same mean gain."""

    gain: Literal["array", "per-antenna"] = pb.parameter(
        "array", "Unit gain for the whole array, or for each antenna as in most papers."
    )

    def setup(self) -> pb.Extent:
        extent = super().setup()
        if self._is_normalized:
            return replace(extent, convention=_CONVENTIONS.get(str(self.gain), ""))
        if self.gain == "per-antenna":
            raise pb.InputError('gain = "per-antenna" needs normalize = true.')
        return extent

    @property
    def _is_normalized(self) -> bool:
        return True

    def _user_gain(self, antennas: int) -> int:
        """E‖h‖²"""
        return antennas if self.gain == "per-antenna" else 1
