"""Zero forcing.

    W = H (HᴴH)⁻¹

H and W are (blocks, antennas, users). With unit columns and trained CSI, this is the BS-SBF
paper's ZFBF, whose source bs_sbf_baselines/zfbf.py gives.
"""

import numpy as np

import precobench as pb
from precobench_plugins.precoders.common.layers import skip_if_too_many_layers
from precobench_plugins.precoders.common.linear import LinearPrecoder


def zero_forcing(channels: pb.ComplexArray) -> pb.ComplexArray:
    """H (HᴴH)⁻¹ for each block, with a zero beam for a user whose channel is zero."""
    try:
        return pb.linalg.dual_basis(channels)
    except np.linalg.LinAlgError:
        antennas, users = channels.shape[1], channels.any(axis=1).sum(axis=-1).max()
        raise pb.Skip(
            f"zero forcing needs K ≤ N, and has {users} users on {antennas} antennas"
            if users > antennas
            else "the users' channels are linearly dependent, so no zero-forcing beams exist"
        ) from None


class ZF(LinearPrecoder):
    """Zero forcing: W = H (HᴴH)⁻¹."""

    name = "zf"
    designs_for = ()
    multi_antenna = "optional"

    def matrix(self, channels: pb.ComplexArray, link: pb.Link) -> pb.ComplexArray:
        if link.layers > 1:
            by_user = channels.reshape(*channels.shape[:2], -1, link.layers)
            skip_if_too_many_layers(by_user, "zero forcing")
        is_crowded = link.users > link.antennas and link.layers == 1
        if self.csi in ("perfect", "trained") or is_crowded:
            return zero_forcing(channels)
        # With few bits, two users may well report the same channel. Least squares still has beams.
        inverse = np.linalg.pinv(channels, rcond=1e-10).conj().mT
        return inverse * channels.any(axis=1, keepdims=True)
