"""MMSE: each beam keeps clear of every user in the network, served or not.

    wₖ = (Σᵢ (ĥᵢĥᵢᴴ + Cᵢ) + I/p)⁻¹ ĥₖ   on the antennas that serve k, over all users i

Ĥ and W are (blocks, stations, n, users). Centrally this is the MMSE of Demir, Björnson and
Sanguinetti, "Foundations of user-centric cell-free massive MIMO", 2021, equation 6.16. Locally it
is their L-MMSE (6.25), and the M-MMSE of Björnson, Hoydis and Sanguinetti, "Massive MIMO networks",
2017, equation 4.7.
"""

import precobench as pb
from precobench_plugins.precoders.network.base import NetworkPrecoder, mmse_beams, uplink_parameter
from precobench_plugins.precoders.network.moments import StationMoments


class MMSE(NetworkPrecoder):
    """MMSE over all users: centrally MMSE, and locally L-MMSE or multi-cell MMSE."""

    name = "mmse"
    designs_for = ()
    uplink_db: float | None = uplink_parameter()

    def directions(self, moments: StationMoments, link: pb.Link) -> pb.ComplexArray:
        return mmse_beams(moments, link, self.uplink_db)
