"""What an array of channel coefficients holds that is probably not channel."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from precobench.contracts.fills import is_fill, likely_fills
from precobench.contracts.offsets import common_offset


@dataclass(frozen=True)
class Artefacts:
    """Fill values and a common offset. `Artefacts.find(values)` looks for them.

    Attributes:
        fills: Numbers that seem to stand for missing data, in either part.
        offset: What seems to be added to every value, or 0.
    """

    fills: tuple[float, ...] = ()
    offset: complex = 0

    @classmethod
    def find(cls, values: np.ndarray, *, drop_axis: int | None = None) -> Self:
        """From an array of any shape, real or complex. NaN and infinity are passed over."""
        if values.dtype.kind not in "fc" or not values.dtype.isnative or values.itemsize < 4:
            values = values.astype(complex if values.dtype.kind == "c" else float)
        with np.errstate(all="ignore"):  # a fill may be the largest number that there is
            fills = likely_fills(values)
            return cls(fills, common_offset(cls(fills).without_fills(values), drop_axis))

    def without_fills(self, values: np.ndarray) -> np.ndarray:
        """The values, with NaN in place of each fill."""
        return np.where(is_fill(values, self.fills), np.nan, values) if self.fills else values

    def fill_doubt(self, values: np.ndarray, source: str) -> str:
        """A sentence that names the fills and where they are, or nothing."""
        sentences = []
        for fill in self.fills:
            found = is_fill(values, (fill,))
            first = tuple(map(int, np.unravel_index(np.argmax(found), found.shape)))
            sentences.append(
                f"{fill:.10g} looks like a fill value for missing data. It is in {found.sum():,} "
                f"of the values of {source}, first at index {first}, counting from 0."
            )
        return " ".join(sentences)

    def offset_doubt(self, source: str) -> str:
        """A sentence that names the offset, or nothing."""
        shown = f"{self.offset:.7g}" if self.offset.imag else f"{self.offset.real:.7g}"
        return bool(self.offset) * (
            f"The values of {source} have a common offset of about {shown}. Read as channel, it "
            "gives every user the same line of sight."
        )
