"""Maximum ratio from each station that serves the user.

    wₖ = ĥₖ   on the antennas that serve k

Ĥ and W are (blocks, stations, n, users). It differs from `mrt` in its shares, which are in base.py.
Source: Demir, Björnson and Sanguinetti, "Foundations of user-centric cell-free massive MIMO", 2021,
equation 6.26.
"""

import precobench as pb
from precobench_plugins.precoders.network.base import NetworkPrecoder
from precobench_plugins.precoders.network.moments import StationMoments


class NetworkMR(NetworkPrecoder):
    """Maximum ratio on each user's stations, with shares that follow the users' gains."""

    name = "network-mr"
    designs_for = ()

    def moments(self, estimate: pb.Estimate, link: pb.Link) -> StationMoments:
        return StationMoments.of(estimate, link, with_errors=False)

    def directions(self, moments: StationMoments, link: pb.Link) -> pb.ComplexArray:
        return moments.channels * link.serves[:, None]
