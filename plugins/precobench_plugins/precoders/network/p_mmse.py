"""Partial MMSE, whose work for one user does not grow with the network.

    wₖ = (Σᵢ (ĥᵢĥᵢᴴ + Cᵢ) + I/p)⁻¹ ĥₖ   on the antennas that serve k,
                                        over the users i that share a station with k

Ĥ and W are (blocks, stations, n, users). Source: Björnson and Sanguinetti, "Scalable cell-free
massive MIMO systems", IEEE Trans. Commun. 68(7), 2020. In Demir, Björnson and Sanguinetti,
"Foundations of user-centric cell-free massive MIMO", 2021, it is P-MMSE (6.17) centrally, and
LP-MMSE (6.33) locally.
"""

import precobench as pb
from precobench_plugins.precoders.network.base import NetworkPrecoder, mmse_beams, uplink_parameter
from precobench_plugins.precoders.network.moments import StationMoments


class PartialMMSE(NetworkPrecoder):
    """MMSE over the users that share a station: centrally P-MMSE, and locally LP-MMSE."""

    name = "p-mmse"
    designs_for = ()
    uplink_db: float | None = uplink_parameter()

    def directions(self, moments: StationMoments, link: pb.Link) -> pb.ComplexArray:
        return mmse_beams(moments, link, self.uplink_db, partial=True)
