"""Quasi-Newton ascent on the exact ergodic rate.

    maximise Σₖ E log₂(1 + |hₖᴴvₖ|² / (1 + Σⱼ≠ₖ |hₖᴴvⱼ|²))   over V with ‖V‖² = P

hₖ ~ CN(0, Fₖ Fₖᴴ), where F is (users, antennas, rank), and V is (antennas, users). The method is
our own: L-BFGS from SLNR, on the integral behind `pb.ergodic_rates`.

At high power there are many local maxima, so there are two further starts. The ladder climbs at a
low power first, where there are few, and follows that maximum up to P. The other is the best beam
selection of BS-SBF that annealing finds.

The climb is for users of one antenna. More antennas cancel interference, so a climb that starves
users may then lose. With further starts, every start and end is judged for those antennas.
"""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from itertools import pairwise
from typing import Literal

import numpy as np

import precobench as pb
from precobench_plugins.precoders.bs_sbf.anneal import Anneal
from precobench_plugins.precoders.bs_sbf_baselines.slnr import slnr_beams
from precobench_plugins.precoders.common.memory import skip_if_too_large
from precobench_plugins.precoders.common.weights import weights_of
from precobench_plugins.precoders.ergodic.objective import Objective
from precobench_plugins.precoders.ergodic.several_antennas import simulated_rates

_STEPS_PER_ROUND = 8
_NUDGE = 0.1
_LOWEST_RUNG_DB, _RUNGS = 15, 6  # over the noise, for a user of the mean gain
_STARVED = 0.01  # of an equal share of the power: below this, a user starts again with this much


class MaxErgodic(pb.StatisticalPrecoder):
    """Climb the exact ergodic rate of the believed covariances, over directions and powers.

    It starts from SLNR and only goes up, so with correct beliefs its sum rate is never lower. The
    sum-rate objective may starve users; the proportional-fair one serves them all. Both follow
    the users' weights.
    """

    name = "max-ergodic"
    designs_for = ("weights",)
    objective: Literal["sum-rate", "proportional-fair"] = pb.parameter(
        "sum-rate", "Maximise the sum of the rates, or of their logarithms."
    )
    iterations: int = pb.parameter(200, "The most L-BFGS steps.", ge=1)
    tolerance: float = pb.parameter(5e-3, "Stop when 8 steps gain less than this share.", ge=0)
    further_starts: Literal["none", "ladder", "selection", "all"] = pb.parameter(
        "none", "Also climb up a ladder of powers, from the best beam selection, or both."
    )

    def setup(self) -> None:
        import_module("scipy.optimize")

    def design(self, csi: pb.Statistics, link: pb.Link) -> pb.Beams:
        active = csi.factors.any(axis=(1, 2)) & (np.array(link.weights) > 0)
        beams = np.zeros((link.antennas, link.users), dtype=complex)
        if not active.any():
            return pb.Beams(beams)
        size = min(link.antennas, link.users * csi.factors.shape[-1])
        skip_if_too_large("the covariances' factors", *csi.factors.shape)
        skip_if_too_large("the objective's curvature", 4, link.users, size, size)
        # Power outside the users' joint subspace reaches nobody.
        stacked = csi.factors[active].transpose(1, 0, 2).reshape(link.antennas, -1)
        basis, singular, _ = pb.linalg.svd(stacked)
        basis = basis[:, singular > 1e-12 * singular[0]]
        factors = basis.conj().T @ csi.factors[active]
        start = _slnr_start(factors, link.power / link.users)
        weights, is_fair = weights_of(link)[active], self.objective == "proportional-fair"
        objective_at = partial(Objective, factors, fair=is_fair, weights=weights)
        objective = objective_at(link.power)
        is_symmetric = _has_equal_users(factors, start)
        if np.ptp(weights):
            start = _better(objective, start, start * np.sqrt(weights))
        if is_symmetric:  # the start may be a saddle, which only rounding error would leave
            found, steps = self._ascend(objective, _nudged(start), link.power)
            found = _better(objective, start, found)
        else:
            found, steps = self._ascend(objective, start, link.power)
        further = []
        if self.further_starts in ("ladder", "all"):
            further += self._ladder_start(objective_at, factors, link.power)
        if self.further_starts in ("selection", "all"):
            further += [basis.conj().T @ each[:, active] for each in _selection_start(csi, link)]
        tried = [found, start]
        for each in further:
            end, more = self._ascend(objective, each, link.power)
            tried += [end, each]
            found, steps = _better(objective, found, end), steps + more
        if link.user_antennas > 1 and self.further_starts in ("ladder", "selection", "all"):
            rates = np.array([simulated_rates(factors, each, link) for each in tried])
            scores = (rates ** (weights / weights.sum())).prod(1) if is_fair else rates @ weights
            found = tried[int(pb.linalg.argmax(scores))]
        beams[:, active] = basis @ found
        return pb.Beams(
            beams, shares=pb.linalg.column_energy(beams), diagnostics={"iterations": steps}
        )

    def _ladder_start(
        self, objective_at: Callable[[float], Objective], factors: pb.ComplexArray, power: float
    ) -> list[pb.ComplexArray]:
        """The beams after all rungs but P. There are none if P is below the lowest rung."""
        users, gain = len(factors), pb.linalg.column_energy(factors).sum(axis=-1).mean()
        if power <= (lowest := 10 ** (_LOWEST_RUNG_DB / 10) / gain):
            return []
        beams = _slnr_start(factors, lowest / users)
        beams = _nudged(beams) if _has_equal_users(factors, beams) else beams
        for rung, following in pairwise(np.geomspace(lowest, power, _RUNGS + 1)):
            beams, _ = self._ascend(objective_at(rung), beams, rung)
            energy = pb.linalg.column_energy(beams)
            least = _STARVED * energy.mean()
            again = np.sqrt(least) * _slnr_start(factors, following / users)
            beams = np.where(energy < least, again, beams)
        return [beams]

    def _ascend(
        self, objective: Objective, beams: pb.ComplexArray, power: float
    ) -> tuple[pb.ComplexArray, int]:
        """Rounds of L-BFGS, each in coordinates that undo the stiffness at its start."""
        value, steps = objective(beams)[0], 0
        while steps < self.iterations:
            beams = beams * (np.sqrt(power) / np.linalg.norm(beams))
            budget = min(_STEPS_PER_ROUND, self.iterations - steps)
            found, reached, taken = _climb(objective, beams, budget)
            gain, steps = reached - value, steps + max(1, taken)
            if gain > 0:
                beams, value = found, reached
            if not gain > self.tolerance * abs(value):
                break
        return beams, steps


def _slnr_start(factors: pb.ComplexArray, user_power: float) -> pb.ComplexArray:
    """With unit columns."""
    beams = slnr_beams(factors, user_power)
    beams /= np.abs(beams).max(axis=0)
    return beams / np.sqrt(pb.linalg.column_energy(beams))


def _selection_start(csi: pb.Statistics, link: pb.Link) -> list[pb.ComplexArray]:
    """The beams of `bs-sbf-anneal`, with unit columns, or none where it would be skipped."""
    try:
        beams = np.asarray(Anneal().design(csi, link).vectors)[..., 0]
    except pb.Skip:
        return []
    return [beams / np.sqrt(pb.linalg.column_energy(beams))]


def _has_equal_users(factors: pb.ComplexArray, beams: pb.ComplexArray) -> bool:
    """Whether two users hear their own beams equally well."""
    heard = np.sort(pb.linalg.column_energy(factors.conj().mT @ beams.T[..., None])[:, 0])
    return bool((np.diff(heard) <= pb.linalg.TIE * heard[1:]).any())


def _nudged(beams: pb.ComplexArray) -> pb.ComplexArray:
    """Each beam moved by a share of its length, in a direction that is fixed."""
    size, users = beams.shape
    nudges = np.random.default_rng(0).standard_normal((size, 2 * users)).view(complex)
    return beams + _NUDGE * nudges * np.sqrt(pb.linalg.column_energy(beams) / (2 * size))


def _better(
    objective: Objective, first: pb.ComplexArray, second: pb.ComplexArray
) -> pb.ComplexArray:
    return second if objective(second)[0] > objective(first)[0] * (1 + pb.linalg.TIE) else first


def _climb(
    objective: Objective, start: pb.ComplexArray, steps: int
) -> tuple[pb.ComplexArray, float, int]:
    from scipy.optimize import minimize

    roots = objective.preconditioners(start)

    def beams_at(point: pb.RealArray) -> pb.ComplexArray:
        return start + (roots @ point.view(complex).reshape(len(roots), -1, 1))[..., 0].T

    def loss(point: pb.RealArray) -> tuple[float, pb.RealArray]:
        value, gradient = objective(beams_at(point))
        return -value, -(gradient.T.conj()[:, None, :] @ roots).conj().ravel().view(float)

    options = {"maxiter": steps, "maxfun": 2 * steps + 10, "ftol": 1e-12, "gtol": 0}
    result = minimize(loss, np.zeros(2 * start.size), jac=True, method="L-BFGS-B", options=options)
    return beams_at(result.x), -result.fun, result.nit
