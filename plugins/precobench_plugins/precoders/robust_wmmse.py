"""Ascent on the sum rate that the estimate and its error predict.

    maximise Σₖ log(1 + sₖ/dₖ),   with sₖ = wₖᴴQₖwₖ and dₖ = 1 + Σⱼ≠ₖ wⱼᴴQₖwⱼ

Qₖ = ĥₖĥₖᴴ + Eₖ Eₖᴴ, so a user's own error counts as signal: it knows its gain, whatever we knew.
One step of fractional programming is

    wₖ ← (Σⱼ aⱼQⱼ + μI)⁻¹ Qₖwₖ / dₖ,   with aₖ = sₖ / (dₖ (sₖ + dₖ)) and μ = Σ aₖ / P,

and then W is scaled to the budget. Ĥ and W are (blocks, antennas, users). Source: Shen and Yu,
"Fractional programming for communication systems, part I", IEEE Trans. Signal Process. 66(10),
2018. Plain steps are slow to move power between users, so we add Nesterov's momentum.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

import precobench as pb
from precobench_plugins.precoders.layered.modes import (
    at_full_power,
    layers_parameter,
    with_layers,
)
from precobench_plugins.precoders.layered.robust import LayeredMoments
from precobench_plugins.precoders.robust_slnr import robust_slnr_beams
from precobench_plugins.precoders.second_moments import SecondMoments

Step = Callable[[pb.ComplexArray], tuple[pb.RealArray, pb.ComplexArray]]


class RobustWMMSE(pb.RobustPrecoder):
    """Climb each block's predicted sum rate from robust SLNR, over directions and powers."""

    name = "robust-wmmse"
    multi_antenna = "optional"
    csi = "lmmse"
    iterations: int = pb.parameter(20, "Steps from robust SLNR.", ge=0, le=100_000)
    layers: int | None = layers_parameter()

    def design(self, estimate: pb.Estimate, link: pb.Link) -> pb.Beams:
        if estimate.channels.ndim == 4:
            return self._design_layers(estimate, with_layers(link, estimate.channels, self.layers))
        moments = SecondMoments(estimate, link.power)
        start = robust_slnr_beams(moments, link)
        norms = np.sqrt(pb.linalg.column_energy(start))[:, None, :]
        start = at_full_power(start / np.where(norms > 0, norms, np.inf), link.power)
        _, best = self._climb(partial(_step, moments, link=link), start, link)
        best = moments.for_every_block(best)
        return pb.Beams(best, shares=pb.linalg.column_energy(best))

    def _design_layers(self, estimate: pb.Estimate, link: pb.Link) -> pb.Beams:
        moments = LayeredMoments(estimate, link)
        rates, ends = zip(
            *(self._climb(moments.step, v, link) for v in moments.starts()), strict=True
        )
        best = np.array(ends)[
            pb.linalg.argmax(np.array(rates), axis=0), np.arange(len(moments.channels))
        ]
        return moments.as_beams(best, len(estimate.channels))

    def _climb(
        self, step: Step, start: pb.ComplexArray, link: pb.Link
    ) -> tuple[pb.RealArray, pb.ComplexArray]:
        """The best predicted rate of each block, and its beams."""
        beams = best = last = start
        best_rate, gains_in_a_row = np.full(len(beams), -np.inf), np.zeros(len(beams))
        by_block = (-1, *[1] * (beams.ndim - 1))
        for _ in range(self.iterations + 1):
            rate, stepped = step(beams)
            has_gained = rate > best_rate * (1 + pb.linalg.TIE)
            best = np.where(has_gained.reshape(by_block), beams, best)
            best_rate = np.maximum(rate, best_rate)
            gains_in_a_row = (gains_in_a_row + 1) * has_gained
            momentum = np.maximum(gains_in_a_row - 1, 0) / (gains_in_a_row + 2)
            beams = at_full_power(
                stepped + momentum.reshape(by_block) * (stepped - last), link.power
            )
            last = stepped
        return best_rate, best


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
    return np.log1p(s / d).sum(axis=-1), at_full_power(stepped, link.power)
