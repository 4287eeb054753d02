"""The two conventions for a generated channel's strength."""

import inspect
from dataclasses import replace
from typing import Any, ClassVar, Literal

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

    # A subclass may be older than these parameters, and use such a name for something of its own.
    _added_later: ClassVar[frozenset[str]] = frozenset({"gain"})
    _taken: ClassVar[frozenset[str]] = frozenset()

    def __init_subclass__(cls) -> None:
        own, annotations = vars(cls), inspect.get_annotations(cls)
        if "_added_later" not in own and str(own.get("gain")) not in _CONVENTIONS:
            cls._taken |= cls._added_later & {*own, *annotations}
            not_parameters = (cls._taken & own.keys()) - annotations.keys()
            cls.__annotations__ = annotations | dict.fromkeys(not_parameters, ClassVar[Any])

    def _setting(self, name: str) -> Any:
        """One of those later parameters, or its default where a subclass has taken the name."""
        if name not in self._taken:
            return getattr(self, name)
        return next(vars(c)[name] for c in type(self).__mro__[::-1] if name in vars(c)).default

    def setup(self) -> pb.Extent:
        extent = super().setup()
        if self._is_normalized:
            return replace(extent, convention=_CONVENTIONS[self._convention])
        if self._convention == "per-antenna":
            raise pb.InputError('gain = "per-antenna" needs normalize = true.')
        return extent

    @property
    def _is_normalized(self) -> bool:
        return True

    @property
    def _convention(self) -> str:
        gain = self._setting("gain")
        return gain if isinstance(gain, str) and gain in _CONVENTIONS else "array"

    def _user_gain(self, antennas: int) -> int:
        """E‖h‖²"""
        return antennas if self._convention == "per-antenna" else 1
