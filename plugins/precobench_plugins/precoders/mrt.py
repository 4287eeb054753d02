"""Maximum-ratio transmission."""

import precobench as pb
from precobench_plugins.precoders.linear import LinearPrecoder


class MRT(LinearPrecoder):
    """Maximum-ratio transmission: W = H."""

    name = "mrt"

    def matrix(self, channels: pb.ComplexArray, link: pb.Link) -> pb.ComplexArray:
        return channels
