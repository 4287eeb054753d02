"""Regularised zero forcing."""

import numpy as np

import precobench as pb
from precobench_plugins.precoders.linear import LinearPrecoder, discount_errors


def regularized_inverse(gram: pb.ComplexArray, loading: float | pb.RealArray) -> pb.ComplexArray:
    """(gram + loading · I)⁻¹, overwriting `gram`. The loading never falls below rounding error."""
    diagonal = np.einsum("...kk->...k", gram)
    diagonal += np.maximum(loading, 1e-14 * diagonal.real)
    return np.linalg.inv(gram)


class RZF(LinearPrecoder):
    """Regularised zero forcing: W = H (HᴴH + (K/P) I)⁻¹. When trained, it allows for the error."""

    name = "rzf"

    def matrix(self, channels: pb.ComplexArray, link: pb.Link) -> pb.ComplexArray:
        channels = discount_errors(channels, self.estimation_noise(link), link)
        gram = channels.conj().mT @ channels
        return channels @ regularized_inverse(gram, link.users / link.power)
