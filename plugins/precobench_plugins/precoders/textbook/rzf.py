"""Regularised zero forcing.

    W = H (HᴴH + (K/P) I)⁻¹

H and W are (blocks, antennas, users). Source: Peel, Hochwald and Swindlehurst, "A
vector-perturbation technique for near-capacity multiantenna multiuser communication, part I",
IEEE Trans. Commun. 53(1), 2005. They put one scale on W, which is `allocation = "joint"`. By
default each user gets the same power instead.
"""

import precobench as pb
from precobench_plugins.precoders.common.linear import LinearPrecoder, allowing_for_errors


class RZF(LinearPrecoder):
    """Regularised zero forcing: W = H (HᴴH + (K/P) I)⁻¹. When trained, it allows for the error."""

    name = "rzf"
    designs_for = ()
    multi_antenna = "optional"

    def matrix(self, channels: pb.ComplexArray, link: pb.Link) -> pb.ComplexArray:
        channels = allowing_for_errors(self, channels, link)
        gram = channels.conj().mT @ channels
        return channels @ pb.linalg.regularized_inverse(gram, link.users / link.power)
