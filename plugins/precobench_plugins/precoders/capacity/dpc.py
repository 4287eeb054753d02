"""Dirty-paper coding at the sum capacity.

    C = max log₂ det(I + Σₖ HₖQₖHₖᴴ)   over uplink covariances Qₖ ⪰ 0 with Σ tr(Qₖ) = P

That is the dual uplink, and the downlink's beams are those that give each user its uplink rate.
H is (blocks, antennas, users, user_antennas), and V has the same shape.

Sources: Vishwanath, Jindal and Goldsmith, IEEE Trans. Inf. Theory 49(10), 2003, for the duality;
Jindal, Rhee, Vishwanath, Jafar and Goldsmith, 51(4), 2005, for the iteration.
"""

from typing import ClassVar, Literal

import numpy as np

import precobench as pb
from precobench_plugins.precoders.capacity.duality import capacity_beams
from precobench_plugins.precoders.capacity.single_antenna import vector_beams
from precobench_plugins.precoders.common.layers import as_matrices, at_full_power, layer_energy
from precobench_plugins.precoders.common.weights import unequal_weights

_WIDEST_GAP = 1e-3  # bit/s/Hz, for a block that ran out of steps or of digits
_GRAM_UP_TO = 1e7  # past this SNR, HᴴH has too few digits for the kernel


class DPC(pb.ChannelPrecoder):
    """The sum capacity, reached by dirty-paper coding. It is the bound on every other entry.

    With weights it is the weighted sum capacity. It keeps to the total power, but not to a limit
    on each antenna, so that it stays a bound.
    """

    name = "dpc"
    designs_for = ("weights",)
    multi_antenna = "optional"
    csi: Literal["perfect"] = pb.parameter("perfect", "Dirty-paper coding needs the true channels.")
    is_sum_capacity: ClassVar[bool] = True

    def design(self, channels: pb.ComplexArray, link: pb.Link) -> pb.Beams:
        matrices = as_matrices(channels)
        snr = link.power * layer_energy(matrices).max()
        if channels.ndim == 3 and unequal_weights(link) is None and snr < _GRAM_UP_TO:
            found, gaps = vector_beams(channels, link)
        else:
            found, gaps = capacity_beams(matrices, link)
        if not (gap := gaps.max() / np.log(2)) <= _WIDEST_GAP:
            raise pb.Skip(
                f"it has not converged, so it is no bound: at an SNR of {10 * np.log10(snr):.0f} "
                f"dB the capacity may be {gap:.2g} bit/s/Hz above its rate"
            )
        beams = at_full_power(found, link.power).reshape(channels.shape)
        return pb.Beams(beams, as_sent=True, dirty_paper=True)
