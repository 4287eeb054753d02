"""Maximum-ratio transmission.

    W = H

H and W are (blocks, antennas, users). Source: Lo, "Maximum ratio transmission", IEEE Trans.
Commun. 47(10), 1999.
"""

import precobench as pb
from precobench_plugins.precoders.common.linear import LinearPrecoder


class MRT(LinearPrecoder):
    """Maximum-ratio transmission: W = H."""

    name = "mrt"
    designs_for = ()
    multi_antenna = "optional"

    def matrix(self, channels: pb.ComplexArray, link: pb.Link) -> pb.ComplexArray:
        return channels
