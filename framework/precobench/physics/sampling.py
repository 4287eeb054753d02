"""How well a mean is known, where the drops themselves decided when to stop."""

import numpy as np

from precobench.physics.shapes import RealArray

_UNSEEN_DROPS = 5  # a kind of drop that is expected 5 times fails to come in under 1 % of runs


def stopping_half_width(rates: RealArray) -> float:
    """Half of a 95 % interval on the mean rate that is safe to stop on.

    Student's interval is narrowest just when a rare kind of drop has not come yet, so stopping on
    it is overconfident. This adds, in quadrature, how far a few unseen drops would move the mean.
    Each could lose the whole rate, or lie as far out as those seen so far.
    """
    from scipy.special import stdtrit

    count = len(rates)
    student = stdtrit(count - 1, 0.975) * rates.std(ddof=1) / np.sqrt(count)
    reach = max(abs(rates.mean()), np.ptp(rates))
    return float(np.hypot(student, _UNSEEN_DROPS * reach / count))


def unseen_error_rate(fades: float) -> float:
    """A one-sided 95 % bound on the bit error rate, where no bit was wrong.

    Bits in one fade err together, so the bound counts fades, not bits.
    """
    return float(-np.expm1(np.log(0.05) / fades))
