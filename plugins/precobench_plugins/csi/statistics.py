"""No pilots and no feedback.

    ĥ = 0, and the error's covariance is the channel's, F Fᴴ

F is (antennas, rank).
"""

import numpy as np

import precobench as pb


class StatisticsOnly(pb.CSIScheme):
    """No pilots and no bits. A robust precoder then designs from the covariances alone."""

    name = "statistics"

    def design_pilots(self, csi: pb.Statistics, link: pb.Link) -> pb.ComplexArray:
        return np.zeros((link.antennas, 0), dtype=complex)

    def decode(self, bits: np.ndarray, user: pb.User, link: pb.Link) -> pb.Estimate:
        return pb.Estimate(np.zeros((len(bits), link.antennas), dtype=complex), errors=user.factors)
