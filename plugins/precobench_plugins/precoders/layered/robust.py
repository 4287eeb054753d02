"""Robust WMMSE on matrices. Each column of Hₖ is that of Ĥₖ plus an error of covariance Cₖ, so

    Zₖ = I + Σⱼ≠ₖ (ĤₖᴴVⱼVⱼᴴĤₖ + tr(VⱼᴴCₖVⱼ) I)      the expected noise and interference
    Qₖ = Ĥₖ Zₖ⁻¹ Ĥₖᴴ + tr(Zₖ⁻¹) Cₖ                    the expected Hₖ Zₖ⁻¹ Hₖᴴ
    Wₖ = I + VₖᴴQₖVₖ                                  whose log det is the predicted rate

A user's rate falls with its interference as Bₖ = Zₖ⁻¹ (ĤₖᴴTₖĤₖ + tr(TₖCₖ) I) Zₖ⁻¹, where
Tₖ = VₖWₖ⁻¹Vₖᴴ. With Aₖ = ĤₖBₖĤₖᴴ + tr(Bₖ) Cₖ, the gradient is zero at a fixed point of

    Vₖ ← (Σⱼ Aⱼ + μI)⁻¹ (QₖVₖWₖ⁻¹ + AₖVₖ),   with μ = Σ tr(Bⱼ) / P.

The derivation is our own. For one antenna it is the step of ../robust_wmmse.py.
"""

import numpy as np

import precobench as pb
from precobench_plugins.precoders.layered.modes import (
    at_full_power,
    decoupled,
    layer_energy,
    log_det_1p,
    own_and_others,
    side_by_side,
    with_powers,
)
from precobench_plugins.precoders.memory import skip_if_too_large

_OTHERS_AT_THE_START = 1e-3  # of the favoured user's power: small, but able to grow


class LayeredMoments:
    """Ĥ and the errors' covariances C, (users, antennas, antennas) or that for each block."""

    def __init__(self, estimate: pb.Estimate, link: pb.Link) -> None:
        blocks, antennas, users, each = estimate.channels.shape
        errors, self._link = estimate.errors, link
        skip_if_too_large("the errors' covariances", *errors.shape[:-2], antennas, antennas)
        skip_if_too_large("a batch's factors", blocks, users, antennas, errors.shape[-1] + each)
        is_static = errors.ndim == 3 and not estimate.channels.any()
        self.channels = estimate.channels[:1] if is_static else estimate.channels
        self._errors, self._covariances = errors, errors @ errors.conj().mT

    def starts(self) -> list[pb.ComplexArray]:
        """The robust SLNR layers for all users, and the same with the strongest user favoured.

        Where the errors drown the interference, it is best to serve one user, and the way there
        from equal powers is slow.
        """
        link, h = self._link, self.channels.swapaxes(1, 2)
        errors = np.sqrt(h.shape[-1]) * self._errors
        factors = np.concatenate([h, np.broadcast_to(errors, (*h.shape[:3], errors.shape[-1]))], -1)
        flat = side_by_side(factors.swapaxes(1, 2))
        loading = link.users * h.shape[-1] / link.power
        solved = pb.linalg.regularized_inverse(flat @ flat.conj().mT, loading)[:, None] @ factors
        values, vectors = pb.linalg.eigh(factors.conj().mT @ solved)
        vectors *= (values > 1e-12 * values[..., -1:])[..., None, :]
        slnr = with_powers((solved @ vectors[..., : -link.layers - 1 : -1]).swapaxes(1, 2), 1.0)
        strength = pb.linalg.column_energy(factors).sum(axis=-1)
        is_favoured = np.arange(link.users) == pb.linalg.argmax(strength)[:, None]
        alone = pb.linalg.strongest_modes(factors, link.layers).swapaxes(1, 2)
        alone = with_powers(alone, np.where(is_favoured, 1, _OTHERS_AT_THE_START)[..., None])
        return [at_full_power(each, link.power) for each in (slnr, alone)]

    def step(self, beams: pb.ComplexArray) -> tuple[pb.RealArray, pb.ComplexArray]:
        """The predicted sum rate of V, in nats, and the next V."""
        h, v, link = self.channels.swapaxes(1, 2), beams.swapaxes(1, 2), self._link
        eye = np.eye(h.shape[-1])
        g, interference = own_and_others(self.channels, beams)
        leaked = self._errors.conj().mT @ side_by_side(beams)[:, None]
        leaked = pb.linalg.column_energy(leaked).reshape(*v.shape[:2], link.users, -1).sum(axis=-1)
        leaked = (leaked * (1 - np.eye(link.users))).sum(axis=-1, keepdims=True)
        z_inverse = pb.linalg.regularized_inverse(interference, 1 + leaked)

        cv = self._covariances @ v
        qv = h @ z_inverse @ g + _trace(z_inverse) * cv
        sinr = v.conj().mT @ qv
        w_inverse = pb.linalg.regularized_inverse(sinr, 1.0)
        t = g @ w_inverse @ g.conj().mT + _trace(w_inverse @ v.conj().mT @ cv) * eye
        b = z_inverse @ t @ z_inverse

        hb, trace_b = h @ b, _trace(b)
        total = side_by_side(hb.swapaxes(1, 2)) @ side_by_side(self.channels).conj().mT
        flat = self._covariances.reshape(*self._covariances.shape[:-2], -1)
        total += (trace_b[..., 0].mT @ flat).reshape(total.shape)
        mu = np.maximum(trace_b.sum(axis=(1, 2)) / link.power, 1e-100)
        pull = side_by_side((qv @ w_inverse + hb @ g + trace_b * cv).swapaxes(1, 2))
        following = (pb.linalg.regularized_inverse(total, mu) @ pull).reshape(beams.shape)
        return log_det_1p(sinr).sum(axis=-1), at_full_power(following, link.power)

    def as_beams(self, best: pb.ComplexArray, blocks: int) -> pb.Beams:
        best = np.broadcast_to(decoupled(self.channels, best), (blocks, *best.shape[1:]))
        return pb.Beams(best, shares=layer_energy(best))


def _trace(matrices: pb.ComplexArray) -> pb.RealArray:
    return np.einsum("...mm->...", matrices).real[..., None, None]
