"""What `max-ergodic` climbs: the exact ergodic rate, its gradient and its curvature."""

import numpy as np

import precobench as pb


class Objective:
    """The weighted sum of the users' rates, or their geometric mean, for V scaled to the budget.

    A user's rate is f(G Gᴴ) for all beams less the same without its own, where G = Fᴴ V and f
    depends only on the eigenvalues. The derivative of f is then U diag(∂f/∂λ) Uᴴ, which is well
    defined at repeated eigenvalues too.
    """

    def __init__(
        self,
        factors: pb.ComplexArray,
        power: float,
        *,
        fair: bool,
        weights: pb.RealArray | None = None,
    ) -> None:
        self._factors, self._power, self._fair = factors, power, fair
        self._weights = np.ones(len(factors)) if weights is None else weights
        self._adjoint = np.ascontiguousarray(factors.conj().mT).reshape(-1, factors.shape[1])
        self._masks = np.stack([np.ones((len(factors),) * 2), 1 - np.eye(len(factors))])[:, :, None]

    def __call__(self, beams: pb.ComplexArray) -> tuple[float, pb.ComplexArray]:
        """The value, and its gradient in the real parts plus j times that in the imaginary."""
        scale = np.sqrt(self._power) / np.linalg.norm(beams)
        heard = self._heard(beams * scale)
        users, rank = heard.shape[1:3]
        thin = heard if rank <= users else heard.conj().mT  # both have the same non-zero λ
        values, vectors = np.linalg.eigh(thin @ thin.conj().mT)
        value, slopes, _ = self._score(values)
        pulled = vectors @ (slopes[..., None] * (vectors.conj().mT @ thin))
        pulled = (pulled if rank <= users else pulled.conj().mT) * self._masks
        gradient = 2 * scale * ((pulled[0] - pulled[1]).reshape(-1, users).conj().T @ self._adjoint)
        gradient = gradient.conj().T
        return value, gradient - beams * (
            np.vdot(beams, gradient).real / np.vdot(beams, beams).real
        )

    def preconditioners(self, beams: pb.ComplexArray) -> pb.ComplexArray:
        """For each beam, (users, size, size), the inverse root of the stiffness that it meets.

        At high power a beam must hold deep nulls towards other users, which makes the objective
        thousands of times stiffer in those directions than in the rest.
        """
        heard = self._heard(beams)
        values, vectors = np.linalg.eigh(heard @ heard.conj().mT)
        _, slopes, weights = self._score(values)
        spread = self._factors @ vectors
        total, interference = (spread * slopes[..., None, :]) @ spread.conj().mT
        harm = interference - total
        stiffness = harm.sum(axis=0) - harm
        loading = weights.sum() / np.log(2) / self._power
        loading = min(loading, np.einsum("knn->", total).real) + 1e-12 * np.abs(stiffness).max()
        roots = np.linalg.cholesky(stiffness + loading * np.eye(len(beams), dtype=complex))
        return np.asarray(np.linalg.inv(roots), dtype=complex).conj().mT

    def _heard(self, beams: pb.ComplexArray) -> pb.ComplexArray:
        """G for all beams and for the others' beams, (2, users, rank, users)."""
        users = beams.shape[1]
        return (self._adjoint @ beams).reshape(users, -1, users) * self._masks

    def _score(self, values: pb.RealArray) -> tuple[float, pb.RealArray, pb.RealArray]:
        """The objective, the weighted ∂f/∂λ, and the weight of each user's rate."""
        values = np.maximum(values, 0)
        nodes, weights = pb.log_quadrature(float(values.sum(axis=-1).max()))
        scaled = values[..., None] * nodes
        exponent = np.log1p(scaled).sum(axis=-2)
        total, interference = np.expm1(-exponent) @ -weights
        slopes = (1 / (1 + scaled) @ (np.exp(-exponent) * weights * nodes)[..., None])[..., 0]
        rates = total - interference
        if not self._fair:
            return float(rates @ self._weights), slopes * self._weights[:, None], self._weights
        rates = np.maximum(rates, 1e-12 * total.max())
        exponents = self._weights / self._weights.sum()
        mean = float(np.exp(np.log(rates) @ exponents))  # it peaks where the sum of logarithms does
        shares = mean * exponents / rates
        return mean, slopes * shares[:, None], shares
