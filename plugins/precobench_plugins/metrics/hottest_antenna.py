"""maxₙ E|xₙ|² / (P/N)"""

import precobench as pb


class HottestAntenna(pb.Metric):
    """The highest mean power of an antenna, over an equal share of the budget."""

    name = "hottest_antenna"
    unit = "P/N"
    higher_is_better = False

    def measure(self, trial: pb.Trial) -> float:
        return float(trial.antenna_powers.max()) * trial.link.antennas / trial.link.power
