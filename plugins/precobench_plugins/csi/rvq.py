"""Random vector quantisation.

    ĥ ∝ the cᵢ that maximises |cᵢᴴy|,   among 2^B unit vectors drawn uniformly for each user

y is the reception of one pilot for each antenna, (blocks, antennas). On average the codeword
misses δ = 2^B Beta(2^B, N/(N − 1)) of the channel's power. Source: Jindal, "MIMO broadcast
channels with finite-rate feedback", IEEE Trans. Inf. Theory 52(11), 2006.
"""

import math

import numpy as np
from scipy.special import beta

import precobench as pb
from precobench_plugins.csi.bits import from_bits, to_bits

MAX_VALUES = 1 << 24


class RVQ(pb.CSIScheme):
    """Each user feeds back the nearest of its own random codewords. It needs N pilots."""

    name = "rvq"
    bits: int = pb.parameter(6, "Bits that each user feeds back in a block, B.", ge=1, le=900)

    def check_size(self, link: pb.Link) -> None:
        if (values := 2**self.bits * link.antennas) > MAX_VALUES:
            most = int(math.log2(MAX_VALUES / link.antennas))
            raise pb.InputError(
                f"a codebook of 2^{self.bits} words for {link.antennas} antennas takes "
                f"{values / 2**26:.3g} GiB. The limit is {MAX_VALUES >> 16} MiB, or bits = {most}."
            )

    def encode(self, received: pb.ComplexArray, user: pb.User, link: pb.Link) -> np.ndarray:
        codebook = self._codebook(user, link)
        parts = np.array_split(received.conj(), -(-len(received) * len(codebook) // MAX_VALUES))
        nearest = [np.abs(part @ codebook.T).argmax(axis=1) for part in parts]
        return to_bits(np.concatenate(nearest), self.bits)

    def decode(self, bits: np.ndarray, user: pb.User, link: pb.Link) -> pb.Estimate:
        words, antennas = 2**self.bits, link.antennas
        missed = words * beta(words, antennas / (antennas - 1)) if antennas > 1 else 0.0
        try:
            power = float(np.vdot(user.factors, user.factors).real)
        except pb.Skip:  # no statistics, and no norm is fed back
            power = 1.0
        nearest = self._codebook(user, link)[from_bits(bits)]
        errors = np.sqrt(power * missed / antennas) * np.eye(antennas)
        return pb.Estimate(np.sqrt(power * (1 - missed)) * nearest, errors=errors)

    def _codebook(self, user: pb.User, link: pb.Link) -> pb.ComplexArray:
        """(2^B, antennas)"""
        words = user.rng.standard_normal((2**self.bits, 2 * link.antennas)).view(complex)
        words /= np.sqrt(pb.linalg.column_energy(words.T))[:, None]
        return words
