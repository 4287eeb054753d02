"""Partial regularised zero forcing, which is `p-mmse` without the errors' covariances.

    wₖ = (Σᵢ ĥᵢĥᵢᴴ + I/p)⁻¹ ĥₖ   on the antennas that serve k,
                                 over the users i that share a station with k

Ĥ and W are (blocks, stations, n, users). Source: Demir, Björnson and Sanguinetti, "Foundations of
user-centric cell-free massive MIMO", 2021, equation 6.18. Locally it is the RZF of Björnson, Hoydis
and Sanguinetti, "Massive MIMO networks", 2017, equation 4.9.
"""

import precobench as pb
from precobench_plugins.precoders.network.base import NetworkPrecoder, mmse_beams, uplink_parameter
from precobench_plugins.precoders.network.moments import StationMoments


class PartialRZF(NetworkPrecoder):
    """RZF over the users that share a station, which takes the estimates for the truth."""

    name = "p-rzf"
    designs_for = ()
    uplink_db: float | None = uplink_parameter()

    def moments(self, estimate: pb.Estimate, link: pb.Link) -> StationMoments:
        return StationMoments.of(estimate, link, with_errors=False)

    def directions(self, moments: StationMoments, link: pb.Link) -> pb.ComplexArray:
        return mmse_beams(moments, link, self.uplink_db, partial=True)
