"""SLNR restricted to DFT beams.

    vₖ = fₙ for the n that maximises gₖₙ / (1/γ + Σⱼ≠ₖ gⱼₙ),   with gₖₙ = fₙᴴ Rₖ fₙ and γ = P/K

g is (users, beams), and V is (antennas, users). Source: baseline 2 of the BS-SBF paper (Liu, Yuan
and Zhang, arXiv 2003.03041), equation (43).
"""

import numpy as np

import precobench as pb
from precobench_plugins.precoders.common.dft import dft_beams, dft_powers, dft_shape
from precobench_plugins.precoders.common.geometry import panel_of
from precobench_plugins.precoders.common.memory import skip_if_too_large


class DFTSLNR(pb.StatisticalPrecoder):
    """Give each user the DFT beam with the best mean signal over mean leakage plus noise.

    The paths of `sparse-ula` lie about half a bin off the unitary DFT, which is its worst case.
    With `oversampling = 2` there are beams near them.
    """

    name = "dft-slnr"
    designs_for = ()
    oversampling: int = pb.parameter(
        1, "Beams per antenna, along each side of a panel; 1 is the unitary DFT.", ge=1, le=64
    )

    def design(self, csi: pb.Statistics, link: pb.Link) -> pb.ComplexArray:
        beams = dft_shape(panel_of(link.array, link.antennas), self.oversampling)
        skip_if_too_large("a user's spectrum", *beams, csi.factors.shape[-1])
        powers = dft_powers(csi.factors, self.oversampling, link.array)
        leakage = (1 - np.eye(link.users)) @ powers
        chosen = pb.linalg.argmax(powers / (link.users / link.power + leakage))
        return dft_beams(link.antennas, chosen, self.oversampling, link.array) * powers.any(axis=1)
