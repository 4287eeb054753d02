"""The SNR that a suite's powers imply on channels that have a scale of their own."""

import math
from dataclasses import replace

from precobench.contracts.scenarios import Extent

_SENSIBLE_DB = (-20, 80)
_USUAL_DB = 20


def with_snr(extent: Extent, powers_db: list[float]) -> Extent:
    """The same, with the gain and the SNR in its note, and a warning if that SNR is absurd.

    The SNR is P · E‖h‖² over the noise: that of one user who is given the whole power.
    """
    if extent.gain is None:
        return extent
    gain_db = 10 * math.log10(min(max(extent.gain, 1e-300), 1e300))
    powers = sorted({min(powers_db), max(powers_db)})
    span = " to ".join(f"{power:g}" for power in powers)
    gives = f"gives a mean SNR of {' to '.join(_decibels(p + gain_db) for p in powers)} dB"
    implied = f"P = {span} dB {gives}"
    note = f"{extent.note} The mean gain ‖h‖² is {_decibels(gain_db)} dB, so {implied}."
    if _SENSIBLE_DB[0] <= powers[-1] + gain_db and powers[0] + gain_db <= _SENSIBLE_DB[1]:
        return replace(extent, note=note.strip())
    cause = "include path loss" if gain_db < _SENSIBLE_DB[0] else "have a scale of their own"
    doubt = (
        f"On these channels {implied}, which no real link has. The noise power is 1. If they "
        f"{cause}, try power_db = {_USUAL_DB - 10 * round(gain_db / 10)}, or normalise them."
    )
    return replace(extent, note=note.strip(), warning=f"{extent.warning} {doubt}".strip())


def _decibels(value: float) -> str:
    return f"{round(value, 1) + 0.0:.1f}"
