"""Ascent on the weighted sum rate that the estimate Ĥ and its error's covariance C predict.

    Zₖ = I + Σⱼ≠ₖ (ĤₖᴴVⱼVⱼᴴĤₖ + tr(VⱼᴴCₖVⱼ) I)      the expected noise and interference
    Qₖ = Ĥₖ Zₖ⁻¹ Ĥₖᴴ + tr(Zₖ⁻¹) Cₖ                    the expected Hₖ Zₖ⁻¹ Hₖᴴ
    Wₖ = I + VₖᴴQₖVₖ                                  whose log det is the predicted rate

So a user's own error counts as signal: it knows its gain, whatever we knew. Its rate falls with
its interference as Bₖ = Zₖ⁻¹ (ĤₖᴴTₖĤₖ + tr(TₖCₖ) I) Zₖ⁻¹, where Tₖ = VₖWₖ⁻¹Vₖᴴ. With
Aₖ = ĤₖBₖĤₖᴴ + tr(Bₖ) Cₖ, the gradient is zero at a fixed point of

    Vₖ ← (Σⱼ αⱼAⱼ + μI)⁻¹ αₖ (QₖVₖWₖ⁻¹ + AₖVₖ),   with μ = Σ αⱼ tr(Bⱼ) / P and the weights α,

and then V is scaled to the budget. Ĥ is (blocks, antennas, users, user_antennas), and V ends in
layers. With no error this is the step of `wmmse`. For one antenna it is that of Shen and Yu,
"Fractional programming for communication systems, part I", IEEE Trans. Signal Process. 66(10),
2018, and for several the derivation is our own. Plain steps are slow to move power between users,
so we add Nesterov's momentum. Under a limit on each antenna, the ascent then goes on with μ diag(d)
for μI, where d are the prices of common/prices.py.
"""

from collections.abc import Callable
from typing import Literal

import numpy as np

import precobench as pb
from precobench_plugins.precoders.common import layers
from precobench_plugins.precoders.common.layers import at_full_power, each_times, layers_parameter
from precobench_plugins.precoders.common.linear import allowing_for_errors
from precobench_plugins.precoders.common.prices import ascend_at_prices, at_cost, within_the_limits
from precobench_plugins.precoders.common.weights import unequal_weights, weights_of
from precobench_plugins.precoders.robust.moments import SecondMoments
from precobench_plugins.precoders.robust.phase import in_phase
from precobench_plugins.precoders.robust.robust_slnr import robust_slnr_layers
from precobench_plugins.precoders.robust.ties import off_the_saddle
from precobench_plugins.precoders.textbook.wmmse import WMMSE

_OTHERS_AT_THE_START = 1e-3  # of the favoured user's power: small, but able to grow
_PRICE_STEPS_PER_ITERATION, _PRICE_TOLERANCE = 3, 1e-4
Step = Callable[[pb.ComplexArray], tuple[pb.RealArray, pb.ComplexArray]]


class LayeredMoments(SecondMoments):
    """The starts and the step, for one batch of estimates."""

    def __init__(self, estimate: pb.Estimate, link: pb.Link) -> None:
        super().__init__(estimate, link.power)
        self._link, self._weights = link, weights_of(link)

    def starts(self) -> list[pb.ComplexArray]:
        """The robust SLNR layers and, for several antennas or weights, the best user favoured.

        Where the errors drown the interference, it is best to serve one user, and the way there
        from equal powers is slow. Between users that are alike there is no way at all: see ties.py.
        """
        link, has_weights = self._link, unequal_weights(self._link) is not None
        slnr = robust_slnr_layers(self, link, link.layers)
        found = [layers.with_powers(slnr, self._weights[:, None])]
        if self.channels.ndim == 3:  # these go first, to win if rounding leaves the saddle too
            start = at_full_power(found[0], link.power)
            sinr = self._terms_at(start)[0][..., 0, 0].real
            found = off_the_saddle(start, sinr, self.rate, _OTHERS_AT_THE_START) + found
        if self.channels.ndim == 4 or has_weights:
            merit = pb.linalg.column_energy(factors := self.factors()).sum(axis=-1)
            merit = self._weights * np.log1p(link.power * merit) if has_weights else merit
            is_favoured = np.arange(link.users) == pb.linalg.argmax(merit)[:, None]
            powers = np.where(is_favoured, 1, _OTHERS_AT_THE_START)[..., None]
            alone = pb.linalg.strongest_modes(factors, link.layers).swapaxes(1, 2)
            found.append(layers.with_powers(alone, powers))
        return [at_full_power(each, link.power) for each in found]

    def step(self, beams: pb.ComplexArray) -> tuple[pb.RealArray, pb.ComplexArray]:
        """The predicted rate of V, in nats, and the next V."""
        rate, following = self._unscaled_step(beams, 1.0)
        return rate, at_full_power(following, self._link.power)

    def step_at_prices(self, beams: pb.ComplexArray, prices: pb.RealArray) -> pb.ComplexArray:
        """The next V under Σ dₙ pₙ ≤ P, for a price d on each antenna."""
        _, following = self._unscaled_step(at_cost(beams, prices, self._link.power), prices)
        return at_cost(following, prices, self._link.power)

    def rate(self, beams: pb.ComplexArray) -> pb.RealArray:
        return layers.log_det_1p(self._terms_at(beams)[0]) @ self._weights

    def _unscaled_step(
        self, beams: pb.ComplexArray, prices: pb.RealArray | float
    ) -> tuple[pb.RealArray, pb.ComplexArray]:
        sinr, b, x, y, cv = self._terms_at(beams)
        alpha = self._weights[:, None, None]
        pull = each_times(self.matrices, alpha * x) + each_times(cv, alpha * y)
        mu = np.einsum("bkmm->b", b := alpha * b).real[:, None] / self._link.power
        following = layers.solve_loaded(self.expected_sum(b), mu * prices, pull)
        return layers.log_det_1p(sinr) @ self._weights, following

    def _terms_at(self, beams: pb.ComplexArray) -> tuple[pb.ComplexArray, ...]:
        g, interference = layers.own_and_others(self.matrices, beams)
        leaked, vcv, cv = self.through_the_errors(beams)
        terms = _terms_for_one_antenna if g.shape[2] == 1 else _terms
        return *terms(g, interference, leaked, vcv), cv


def _terms(
    g: pb.ComplexArray, interference: pb.ComplexArray, leaked: pb.RealArray, vcv: pb.ComplexArray
) -> tuple[pb.ComplexArray, ...]:
    """Each user's W − I and B, and the X and Y for which Q V W⁻¹ + A V = Ĥ X + C V Y. G is ĤᴴV."""
    antennas, own_layers = np.eye(g.shape[2]), np.eye(g.shape[3])
    z_inverse = layers.inverse_1p(interference + leaked * antennas)
    sinr = g.conj().mT @ z_inverse @ g + _trace(z_inverse) * vcv
    w_inverse = layers.inverse_1p(sinr)
    b = z_inverse @ (g @ w_inverse @ g.conj().mT + _trace(w_inverse @ vcv) * antennas) @ z_inverse
    x = z_inverse @ g @ w_inverse + b @ g
    return sinr, b, x, _trace(z_inverse) * w_inverse + _trace(b) * own_layers


def _terms_for_one_antenna(
    g: pb.ComplexArray, interference: pb.ComplexArray, leaked: pb.RealArray, vcv: pb.ComplexArray
) -> tuple[pb.ComplexArray, ...]:
    """The same on numbers, which benchmarks/test_kernels.py shows to be faster."""
    signal, z_inverse = g.conj() * g + vcv, 1 / (1 + leaked + interference)
    sinr = signal * z_inverse
    return sinr, sinr * z_inverse / (1 + sinr), g * z_inverse, z_inverse


def _trace(matrices: pb.ComplexArray) -> pb.RealArray:
    return np.einsum("...mm->...", matrices).real[..., None, None]


def _best_of(climbs: list[tuple[pb.RealArray, pb.ComplexArray]]) -> pb.ComplexArray:
    rates, ends = map(np.array, zip(*climbs, strict=True))
    return ends[pb.linalg.argmax(rates, axis=0), np.arange(rates.shape[1])]


class RobustWMMSE(pb.RobustPrecoder):
    """Climb each block's predicted sum rate from robust SLNR, over directions and powers.

    It follows the users' weights, and it designs for a limit on each antenna. With either, it also
    starts from the beams of `wmmse`.
    """

    name = "robust-wmmse"
    designs_for = ("weights", "antenna_limit")
    multi_antenna = "optional"
    csi = "lmmse"
    iterations: int = pb.parameter(20, "Steps from robust SLNR.", ge=0, le=100_000)
    layers: int | None = layers_parameter()
    further_starts: Literal["none", "statistics"] = pb.parameter(
        "none", "Also climb from the beams that it would send with no feedback."
    )

    def design(self, estimate: pb.Estimate, link: pb.Link) -> pb.Beams:
        link = layers.with_layers(link, estimate.channels, self.layers)
        moments = LayeredMoments(estimate, link)
        plain = self._plain_wmmse(moments, link) + self._without_feedback(estimate, link)
        climbs = [self._climb(moments.step, start, link) for start in moments.starts() + plain]
        best = _best_of(climbs)
        if link.antenna_limit is not None:
            best = _best_of([self._per_antenna(moments, start, link) for start in (best, *plain)])
        best = in_phase(layers.decoupled(moments.matrices, best), moments.matrices, link)
        return layers.as_beams(best, estimate.channels)

    def _plain_wmmse(self, moments: LayeredMoments, link: pb.Link) -> list[pb.ComplexArray]:
        """A further start, which takes the error for noise. It finds the users worth serving."""
        if (
            unequal_weights(link) is None and link.antenna_limit is None
        ) or not moments.channels.any():
            return []
        known = allowing_for_errors(self, moments.channels, link)
        beams = np.asarray(WMMSE(layers=link.layers).design(known, link).vectors)
        return [at_full_power(layers.as_matrices(beams), link.power)]

    def _without_feedback(self, estimate: pb.Estimate, link: pb.Link) -> list[pb.ComplexArray]:
        """A further start. At high power, a few steps from SLNR may end far below it."""
        if self.further_starts != "statistics" or not estimate.channels.any():
            return []
        try:
            blind = pb.Estimate(np.zeros_like(estimate.channels), estimate.csi.factors)
        except pb.Skip:  # the drop has no statistics
            return []
        beams = np.asarray(RobustWMMSE.design(self, blind, link).vectors)
        return [at_full_power(layers.as_matrices(beams), link.power)]

    def _per_antenna(
        self, moments: LayeredMoments, start: pb.ComplexArray, link: pb.Link
    ) -> tuple[pb.RealArray, pb.ComplexArray]:
        """Each block's best predicted rate under the limit on each antenna, and its beams."""
        beams = ascend_at_prices(
            lambda at, v: moments.of_blocks(at).rate(v),
            lambda at, v, prices: moments.of_blocks(at).step_at_prices(v, prices),
            start,
            link,
            _PRICE_STEPS_PER_ITERATION * self.iterations,
            _PRICE_TOLERANCE,
        )
        return moments.rate(within_the_limits(beams, link)), beams

    def _climb(
        self, step: Step, start: pb.ComplexArray, link: pb.Link
    ) -> tuple[pb.RealArray, pb.ComplexArray]:
        """The best predicted rate of each block, and its beams."""
        beams = best = last = start
        best_rate, gains_in_a_row = np.full(len(beams), -np.inf), np.zeros(len(beams))
        for _ in range(self.iterations + 1):
            rate, stepped = step(beams)
            has_gained = rate > best_rate * (1 + pb.linalg.TIE)
            best = np.where(has_gained[:, None, None, None], beams, best)
            best_rate = np.maximum(rate, best_rate)
            gains_in_a_row = (gains_in_a_row + 1) * has_gained
            momentum = np.maximum(gains_in_a_row - 1, 0) / (gains_in_a_row + 2)
            ahead = stepped + momentum[:, None, None, None] * (stepped - last)
            beams, last = at_full_power(ahead, link.power), stepped
        return best_rate, best
