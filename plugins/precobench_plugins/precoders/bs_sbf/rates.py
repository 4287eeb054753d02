"""The grid as a search is given it: the powers, and the exact sum rate of any selection.

Each beam that a user hears, with a mean power λ, is a factor 1 / (1 + z λ). With P the product over
its own beams and Q that over the others', its rate is Σ w (1 − P) Q over the nodes z and weights w
of `pb.log_quadrature`. That is equation (27) of the BS-SBF paper, as an integral.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

import precobench as pb
from precobench_plugins.precoders.bs_sbf.grid import dual_beams
from precobench_plugins.precoders.bs_sbf.validity import as_selections, has_repeats

_VALUES_AT_ONCE = 1 << 17
_SETS_AT_ONCE = 2048


@dataclass(frozen=True, kw_only=True, eq=False)
class SelectionGrid(pb.AngleGrid):
    """An angle grid that knows how its beams will be sent, and so can score selections.

    Attributes:
        steering: (antennas, L), the array response A.
        powers: (users, L), σ²: each user's mean power from each direction.
        beams: Γ, the beams for each user.
        user_power: γ = P/K.
        normalize: Whether each user's beams are scaled to unit norm together.
    """

    beams: int
    user_power: float
    normalize: bool

    @classmethod
    def of(cls, grid: pb.AngleGrid, link: pb.Link, *, beams: int, normalize: bool) -> Self:
        """From a grid, whose arrays are not checked a second time."""
        if isinstance(grid, cls) and grid._is_for(link, beams, normalize):
            return grid
        made = object.__new__(cls)
        vars(made).update(steering=grid.steering, powers=grid.powers)
        vars(made).update(beams=beams, user_power=link.power / link.users, normalize=normalize)
        return made

    def _is_for(self, link: pb.Link, beams: int, normalize: bool) -> bool:
        sent = self.user_power, self.beams, self.normalize
        return sent == (link.power / link.users, beams, normalize)

    @cached_property
    def energies(self) -> pb.RealArray:
        """(L,): each beam's squared norm, or ones if beams are not normalised.

        A user's power γ is divided by the sum of these over its beams.
        """
        directions = self.powers.shape[1]
        if not self.normalize:
            return np.ones(directions)
        return pb.linalg.column_energy(dual_beams(self.steering, np.arange(directions)))

    def sum_rates(self, selections: ArrayLike) -> pb.RealArray:
        """The ergodic sum rate of each selection in bit/s/Hz: (..., users, Γ) to (...).

        It is for the beams as they are sent, normalised or not. A selection that takes a beam twice
        gets −∞, so it is never the best. One call on a batch is much faster than a call for each.

        The rate is exact for the channels that the grid describes: independent Rayleigh paths from
        its directions, with its powers. Where those are the true channels, as on `sparse-ula`, it
        is the `sum_rate` that a run reports. Where a scenario has no grid, as on `munich`, the grid
        is a DFT basis with each user's true mean power on each beam. The rate then leaves out how
        a user's gains on different beams are correlated, so it only estimates the run's. Nor does
        it know of errors in the beliefs, the users' weights or a limit on each antenna.

        Raises:
            pb.Skip: Γ is 3 or 4. Those codes have no exact rate, so the entry is skipped.
            ValueError: The shape is wrong, or a beam is not an integer from 0 to L − 1.
        """
        skip_without_exact_rate(self.beams)
        users, directions = self.powers.shape
        given = as_selections(selections, users, self.beams, directions, "sum_rates was given")
        batch = given.reshape(-1, users, self.beams)
        nodes = len(self._quadrature[0])
        size = max(1, min(_VALUES_AT_ONCE // (users * nodes), _SETS_AT_ONCE // users))
        rates = np.empty(len(batch))
        for start in range(0, len(batch), size):
            rates[start : start + size] = self._sum_rates(batch[start : start + size])
        rates[has_repeats(batch)] = -np.inf
        return rates.reshape(given.shape[:-2])[()]

    @cached_property
    def _quadrature(self) -> tuple[pb.RealArray, pb.RealArray]:
        return pb.log_quadrature(loudest(self))

    def _sum_rates(self, batch: pb.IntArray) -> pb.RealArray:
        """Selections in a batch share most of their sets Gₖ, so each set is worked out once."""
        (count, users, _), (nodes, weights) = batch.shape, self._quadrature
        shape = (self.powers.shape[1],) * self.beams
        codes, which = np.unique(np.ravel_multi_index(tuple(batch.T), shape), return_inverse=True)
        sets, which = np.array(np.unravel_index(codes, shape)), which.reshape(users, count).T
        means = self.powers.T[sets] * (self.user_power / self.energies[sets].sum(axis=0))[:, None]
        is_heard = means.any(axis=0)
        exponents = np.zeros((len(codes), users, len(nodes)))  # −ln of each set's factors
        exponents[is_heard] = np.log1p(means[:, is_heard, None] * nodes).sum(axis=0)

        is_sent = np.zeros((count, len(codes)))
        is_sent[np.arange(count)[:, None], which] = 1
        own = exponents[which, np.arange(users)]
        everything = (is_sent @ exponents.reshape(len(codes), -1)).reshape(own.shape)
        return ((np.expm1(-own) * np.exp(own - everything)) @ -weights).sum(axis=1)


def loudest(grid: SelectionGrid) -> float:
    """No user hears more mean power than this, whatever the selection."""
    return float(grid.user_power * (grid.powers / grid.energies).sum(axis=1).max())


def beam_means(grid: SelectionGrid) -> pb.RealArray:
    """λ, (users, L), if each of a user's beams has an equal share of its power."""
    return grid.powers * (grid.user_power / grid.beams / grid.energies)


def has_fixed_powers(grid: SelectionGrid) -> bool:
    """Whether each beam's power is the same whatever other beam its user has."""
    return bool(grid.beams == 1 or np.ptp(grid.energies) < 1e-12 * grid.energies.max())


def skip_without_exact_rate(beams: int) -> None:
    if beams > 2:
        raise pb.Skip("the rate-3/4 codes of Γ ≥ 3 have no exact rate to search on")
