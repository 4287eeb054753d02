"""Ascent on the sum rate that the estimate and its error predict.

    maximise Σₖ log(1 + sₖ/dₖ),   with sₖ = wₖᴴQₖwₖ and dₖ = 1 + Σⱼ≠ₖ wⱼᴴQₖwⱼ

Qₖ = ĥₖĥₖᴴ + Eₖ Eₖᴴ, so a user's own error counts as signal: it knows its gain, whatever we knew.
One step of fractional programming is

    wₖ ← (Σⱼ aⱼQⱼ + μI)⁻¹ Qₖwₖ / dₖ,   with aₖ = sₖ / (dₖ (sₖ + dₖ)) and μ = Σ aₖ / P,

and then W is scaled to the budget. Ĥ and W are (blocks, antennas, users). Source: Shen and Yu,
"Fractional programming for communication systems, part I", IEEE Trans. Signal Process. 66(10),
2018. Plain steps are slow to move power between users, so we add Nesterov's momentum.
"""

import numpy as np

import precobench as pb
from precobench_plugins.precoders.robust_slnr import robust_slnr_beams
from precobench_plugins.precoders.second_moments import SecondMoments


class RobustWMMSE(pb.RobustPrecoder):
    """Climb each block's predicted sum rate from robust SLNR, over directions and powers."""

    name = "robust-wmmse"
    csi = "lmmse"
    iterations: int = pb.parameter(20, "Steps from robust SLNR.", ge=0)

    def design(self, estimate: pb.Estimate, link: pb.Link) -> pb.Beams:
        moments = SecondMoments(estimate, link.power)
        start = robust_slnr_beams(moments, link)
        norms = np.sqrt(pb.linalg.column_energy(start))[:, None, :]
        beams = best = last = _at_full_power(start / np.where(norms > 0, norms, np.inf), link)
        best_rate, gains_in_a_row = np.full(len(beams), -np.inf), np.zeros(len(beams))
        for _ in range(self.iterations + 1):
            rate, stepped = _step(moments, beams, link)
            has_gained = rate > best_rate
            best = np.where(has_gained[:, None, None], beams, best)
            best_rate, gains_in_a_row = (
                np.maximum(rate, best_rate),
                (gains_in_a_row + 1) * has_gained,
            )
            momentum = np.maximum(gains_in_a_row - 1, 0) / (gains_in_a_row + 2)
            beams = _at_full_power(stepped + momentum[:, None, None] * (stepped - last), link)
            last = stepped
        best = moments.for_every_block(best)
        return pb.Beams(best, shares=pb.linalg.column_energy(best))


def _step(
    moments: SecondMoments, beams: pb.ComplexArray, link: pb.Link
) -> tuple[pb.RealArray, pb.ComplexArray]:
    """The predicted sum rate of W, in nats, and the next W."""
    powers, q_times_w = moments.received(beams)
    s = np.einsum("bkk->bk", powers)
    d = 1 + (powers * (1 - np.eye(link.users))).sum(axis=-1)
    a = s / (d * (s + d))
    total = moments.weighted_sum(a, loading=a.sum(axis=1, keepdims=True) / link.power)
    stepped = np.linalg.solve(total, q_times_w / d[:, None, :])
    return np.log1p(s / d).sum(axis=-1), _at_full_power(stepped, link)


def _at_full_power(beams: pb.ComplexArray, link: pb.Link) -> pb.ComplexArray:
    norms = np.sqrt(pb.linalg.column_energy(beams).sum(axis=-1))[:, None, None]
    return beams * (np.sqrt(link.power) / np.where(norms > 0, norms, np.inf))
