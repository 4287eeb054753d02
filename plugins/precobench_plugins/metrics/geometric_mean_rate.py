"""(Π Rₖ)^(1/K)"""

import numpy as np

import precobench as pb


class GeometricMeanRate(pb.Metric):
    """The geometric mean of the users' rates, which proportional fairness maximises."""

    name = "geometric_mean_rate"
    unit = "bit/s/Hz"

    def measure(self, trial: pb.Trial) -> float:
        return float(np.prod(trial.user_rates ** (1 / trial.link.users)))
