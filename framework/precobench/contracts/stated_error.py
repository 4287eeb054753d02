"""What a CSI scheme states of the estimates that a precoder is working on.

It is kept for the process, which runs one trial at a time. So `estimation_noise` finds it from any
thread, and whatever `Link` a precoder has made for a part of its problem.
"""

from collections.abc import Iterator
from contextlib import contextmanager

_variances = [0.0]


def stated_error() -> float:
    return _variances[-1]


@contextmanager
def stating(variance: float) -> Iterator[None]:
    _variances.append(variance)
    try:
        yield
    finally:
        _variances.pop()
