"""A few pilots, the LMMSE estimate, and a transform code for it.

    X = pilots, from sounding.py or rate_sounding.py             (antennas, τ)
    y = Xᴴh + n, with h = F s                                    (blocks, τ)
    ĥ = R X (XᴴR X + I)⁻¹ y = U diag(d) c, with R = F Fᴴ

Where each pilot is a mixture of all the paths in use, a user needs about as many pilots as it has
paths. U and d² are the eigenvectors and eigenvalues of ĥ's covariance, which both ends know,
so c ~ CN(0, I). The user quantises c. The error is the estimator's plus the quantiser's.
With several antennas it estimates each alike, and mode_code.py quantises them together.
"""

from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

import precobench as pb
from precobench_plugins.csi import sounding
from precobench_plugins.csi.lloyd_max import quantizers
from precobench_plugins.csi.mode_code import ModeCode
from precobench_plugins.csi.rate_sounding import max_rate
from precobench_plugins.csi.transform_code import TransformCode

Code = TransformCode | ModeCode


class Estimator(NamedTuple):
    """c = `analysis` y, and ĥ = `synthesis` c. `errors` is a root of the covariance of h − ĥ."""

    analysis: pb.ComplexArray
    synthesis: pb.ComplexArray
    errors: pb.ComplexArray


def estimator(factors: pb.ComplexArray, pilots: pb.ComplexArray, noise: float) -> Estimator:
    """Through the singular values σ of XᴴF, so that no power is too high or too low."""
    left, sigma, right = pb.linalg.svd(pilots.conj().T @ factors, all_rows=True)
    modes, count = factors @ right.conj().T, len(sigma)  # the first `count` are sounded
    heard = np.sqrt(sigma**2 + noise)
    u, d, turn = pb.linalg.svd(modes[:, :count] * (sigma / heard))
    unknown = np.concatenate([np.sqrt(noise) / heard, np.ones(len(right) - count)])
    return Estimator(turn @ (left / heard).conj().T, u * d, modes * unknown)


class LMMSE(pb.CSIScheme):
    """A few pilots over the users' paths. Each user feeds back its quantised LMMSE estimate."""

    name = "lmmse"
    multi_antenna = "optional"
    pilots: int = pb.parameter(10, "Pilot symbols in each block, τ. At most N are sent.", ge=1)
    bits: Annotated[int, Field(ge=0)] | Literal["unlimited"] = pb.parameter(
        "unlimited", "Bits that each user feeds back in a block."
    )
    sounding: Literal["mixed", "optimized", "max-rate", "eigen"] = pb.parameter(
        "mixed",
        "Random mixtures of all paths, the same improved for information or for the sum rate, or "
        "the strongest directions.",
    )

    def setup(self) -> None:
        self._of_user: dict[int, tuple[Estimator, Code | None]] = {}
        quantizers()

    @property
    def sends_bits(self) -> bool:
        return self.bits != "unlimited"

    def design_pilots(self, csi: pb.Statistics, link: pb.Link) -> pb.ComplexArray:
        if self.free_pilots:  # users then know their whole channels
            return np.eye(link.antennas, dtype=complex)
        count = min(self.pilots, link.antennas)
        if self.sounding == "eigen":
            return sounding.eigen(csi.factors, count)
        pilots = sounding.mixed(csi.factors, count, link.rng)
        if self.sounding == "mixed":
            return pilots
        pilots = sounding.optimized(csi.factors, pilots, link.power)
        if self.sounding != "max-rate":
            return pilots
        return max_rate(
            csi.factors, pilots, link.power, link.weights, int(link.rng.integers(2**63))
        )

    def encode(self, received: pb.ComplexArray, user: pb.User, link: pb.Link) -> np.ndarray:
        (analysis, _, _), code = self._known_at_both_ends(user, link)
        assert code is not None
        return code.encode(_times(analysis, received))

    def decode(self, bits: np.ndarray, user: pb.User, link: pb.Link) -> pb.Estimate:
        (analysis, synthesis, errors), code = self._known_at_both_ends(user, link)
        if code is None:
            return pb.Estimate(_times(synthesis, _times(analysis, bits)), errors=errors)
        both = np.hstack([errors, synthesis * np.sqrt(code.distortions)])
        u, d, _ = pb.linalg.svd(both)  # it has no more rank than F
        return pb.Estimate(
            _times(synthesis, code.decode(bits)), errors=(u * d)[:, : errors.shape[1]]
        )

    def _known_at_both_ends(self, user: pb.User, link: pb.Link) -> tuple[Estimator, Code | None]:
        if user.index not in self._of_user:
            found = estimator(
                user.factors, user.pilots, 1e-20 * link.power if self.free_pilots else 1.0
            )
            weights = pb.linalg.column_energy(found.synthesis)
            self._of_user[user.index] = found, self._code(weights, user, link)
        return self._of_user[user.index]

    def _code(self, weights: pb.RealArray, user: pb.User, link: pb.Link) -> Code | None:
        if self.bits == "unlimited":
            return None
        if link.user_antennas == 1:
            return TransformCode(weights, self.bits)
        return ModeCode(weights, self.bits, link, user.rng)


def _times(matrix: pb.ComplexArray, vectors: pb.ComplexArray) -> pb.ComplexArray:
    """The matrix times each block's vector or, for several antennas, each of its columns."""
    return vectors @ matrix.T if vectors.ndim == 2 else matrix @ vectors
