"""Beam selection on the exact sum rate, as the exhaustive and the optimal search see it.

In the integral for the exact rate, each beam that a user hears is a factor 1 / (1 + z λ). With P
the product over its own beams and Q that over the others', its rate is Σ w (1 − P) Q. So adding a
user to a partial selection is one multiplication, and scoring candidates is a matrix product.
"""

from abc import abstractmethod

import numpy as np

import precobench as pb
from precobench_plugins.precoders.bs_sbf.base import BeamSelection, Selected
from precobench_plugins.precoders.bs_sbf.rates import SelectionGrid, skip_without_exact_rate
from precobench_plugins.precoders.bs_sbf.subsets import all_subsets


class Problem:
    """The candidates that any user may take: every Γ-subset of [L], but for provable repeats.

    A beam that nobody hears is silent. Where only its silence matters, a candidate holds the
    placeholder index L instead, and `realize` picks the beam at the end. Which silent beam it is
    matters only beside a heard one that is normalised together with it.

    Attributes:
        means: (users, L + 1), the mean power heard from each beam before a candidate's scale.
        energies: (L + 1,), which set that scale: 1 over their mean in the candidate.
        members: (candidates, Γ)
        silent_used: (candidates,), how many of the `silent` beams each needs.
    """

    def __init__(
        self, powers: pb.RealArray, beams: int, user_power: float, energies: pb.RealArray
    ) -> None:
        """`energies` are the beams' squared norms if they are to be normalised, or else ones."""
        self.users, self.directions = powers.shape
        self.beams = beams
        heard = np.flatnonzero(powers.any(axis=0))
        self.silent = np.flatnonzero(~powers.any(axis=0))
        separable = beams == 1 or np.ptp(energies) < 1e-12 * energies.max()
        if separable:
            powers, energies = powers / energies, np.ones_like(energies)
        self.means = np.column_stack([powers * (user_power / beams), np.zeros(self.users)])
        self.energies = np.append(energies, energies.max())

        placeholder = np.full(1, self.directions)
        parts = [heard[all_subsets(len(heard), beams)], placeholder.repeat(beams)[None]]
        if beams == 2:
            partners = placeholder if separable else self.silent
            parts.append(np.stack(np.meshgrid(heard, partners), axis=-1).reshape(-1, 2))
        members = np.concatenate(parts)
        silent_used = (self.means.sum(axis=0) == 0)[members].sum(axis=1)
        self.members = members[silent_used <= len(self.silent)]
        self.silent_used = silent_used[silent_used <= len(self.silent)]
        self.scales = 1 / self.energies[self.members].mean(axis=1)
        largest = self.means.sum(axis=1).max() / self.energies.min()
        self.nodes, self.weights = pb.log_quadrature(largest)

    def exponent(self, means: pb.RealArray) -> pb.RealArray:
        """−ln Π 1 / (1 + z λ) over the last axis of `means`, which becomes the nodes."""
        return np.log1p(means[..., None] * self.nodes).sum(axis=-2)

    def heard(self, users: int | slice, candidates: int | slice | pb.IntArray) -> pb.RealArray:
        """The exponent of what these users hear from these candidates."""
        means = self.means[users][..., self.members[candidates]]
        return self.exponent(means * self.scales[candidates, None])

    def signal(self, exponent: pb.RealArray) -> pb.RealArray:
        """w (1 − P), for a user's own beams."""
        return np.expm1(-exponent) * -self.weights

    def available(self, chosen: list[int]) -> pb.IntArray:
        """The candidates that do not clash with those chosen."""
        spare = len(self.silent) - self.silent_used[chosen].sum()
        clashes = self.taken(chosen)[self.members.T].any(axis=0)
        return np.flatnonzero(~clashes & (self.silent_used <= spare))

    def taken(self, chosen: list[int]) -> np.ndarray:
        taken = np.zeros(self.directions + 1, dtype=bool)
        taken[self.members[chosen]] = True
        taken[-1] = False
        return taken

    def realize(self, chosen: list[int]) -> pb.IntArray:
        """The selection for one candidate per user, with real beams for the placeholders."""
        selection = self.members[chosen]
        spare = self.silent[~self.taken(chosen)[self.silent]]
        open_slots = selection == self.directions
        selection[open_slots] = spare[: open_slots.sum()]
        return selection

    def sum_rate(self, selection: pb.IntArray) -> float:
        means = self.means[:, selection] / self.energies[selection].mean(axis=1, keepdims=True)
        hearer, sender = np.nonzero(means.any(axis=-1))  # few pairs, where powers are sparse
        exponents = self.exponent(means[hearer, sender])
        rows = np.arange(self.users)[:, None] == hearer
        own, others = ((rows & part) @ exponents for part in (hearer == sender, hearer != sender))
        return float((self.signal(own) * np.exp(-others)).sum())


class ExactSelection(BeamSelection):
    """A search for the best exact sum rate of the beams as they are sent, normalised or not."""

    beams: int = pb.parameter(1, "Beams per user, Γ. The exact rate covers 1 and 2.", ge=1, le=4)

    @abstractmethod
    def solve(self, problem: Problem, grid: pb.AngleGrid, link: pb.Link) -> Selected:
        """The best selection."""

    def select(self, grid: pb.AngleGrid, link: pb.Link) -> Selected:
        skip_without_exact_rate(self.beams)
        grid = SelectionGrid.of(grid, link, beams=self.beams, normalize=self.normalize)
        problem = Problem(grid.powers, self.beams, grid.user_power, grid.energies)
        return self.solve(problem, grid, link)
