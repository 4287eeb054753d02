"""Random subspaces, and the nearest of them in chordal distance.

    d²(S, C) = L − ‖SᴴC‖²,   for orthonormal S and C of L columns

Sources: Ravindran and Jindal, "Limited feedback-based block diagonalization for the MIMO broadcast
channel", IEEE J. Sel. Areas Commun. 26(8), 2008; for the mean distance, Dai, Liu and Rider, IEEE
Trans. Inf. Theory 54(3), 2008.
"""

import numpy as np

import precobench as pb

MAX_VALUES = 1 << 24


def missed_share(antennas: int, dimensions: int, bits: int) -> float:
    """δ = E d² / L for the nearest of 2^B random codewords.

    A codeword lies within d² with probability c d^(2T), where T = L (N − L). That is exact for
    d² ≤ 1, and so for all distances between lines. We use it for larger ones too.
    """
    from scipy.special import betaln, gammaln

    if (freedom := dimensions * (antennas - dimensions)) == 0:
        return 0.0
    steps = np.arange(min(dimensions, antennas - dimensions))
    log_c = (gammaln(antennas - steps) - gammaln(steps + 1)).sum() - gammaln(freedom + 1)
    mean = 2**bits * np.exp(betaln(2**bits, 1 + 1 / freedom) - log_c / freedom)
    return min(float(mean) / dimensions, 1 - dimensions / antennas)


class SubspaceCodebook:
    """2^B subspaces of L dimensions, drawn uniformly."""

    def __init__(self, antennas: int, dimensions: int, bits: int, rng: np.random.Generator) -> None:
        self._gaussian = rng.standard_normal((2**bits, antennas, 2 * dimensions)).view(complex)
        self._missed = missed_share(antennas, dimensions, bits)

    def nearest(self, received: pb.ComplexArray) -> pb.IntArray:
        """The index for each block of (blocks, antennas, user_antennas)."""
        words, antennas, dimensions = self._gaussian.shape
        columns = np.linalg.qr(self._gaussian).Q.swapaxes(0, 1).reshape(antennas, -1)
        spans = pb.linalg.svd(received)[0][..., :dimensions]
        found = []
        for part in np.array_split(spans, -(-len(spans) * words * dimensions**2 // MAX_VALUES)):
            overlaps = pb.linalg.column_energy(part.conj().mT @ columns)
            found.append(pb.linalg.argmax(overlaps.reshape(len(part), words, -1).sum(axis=-1)))
        return np.concatenate(found)

    def bases(self, indices: pb.IntArray) -> pb.ComplexArray:
        """(blocks, antennas, dimensions), orthonormal."""
        return np.linalg.qr(self._gaussian[indices]).Q

    def estimate(self, indices: pb.IntArray, power: float) -> pb.Estimate:
        """With a white error, so that each column has its true second moment and this power."""
        _, antennas, dimensions = self._gaussian.shape
        outside = self._missed / max(antennas - dimensions, 1)  # in each of the other directions
        inside = np.sqrt(power * max(1 - antennas * outside, 1e-6))
        errors = np.sqrt(power * outside) * np.eye(antennas)
        return pb.Estimate(inside * self.bases(indices), errors=errors)
