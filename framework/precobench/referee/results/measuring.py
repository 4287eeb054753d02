"""Plugins' metrics on a finished trial."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from precobench.contracts.copies import own_copy
from precobench.contracts.errors import ContractError, Skip
from precobench.contracts.metrics import Metric, Trial
from precobench.referee.competitor import Scope


class MetricInUse(NamedTuple):
    """A metric that is set up. `scope` surrounds all of its work."""

    metric: Metric
    scope: Scope


def measure(metrics: Sequence[MetricInUse], trial: Trial) -> dict[str, float]:
    """By name. A metric that has no finite value for this trial is left out."""
    found = {}
    for metric, scope in metrics:
        try:
            with scope():
                value = np.asarray(output := own_copy(metric).measure(trial))
        except Skip:
            continue
        if value.size != 1 or value.dtype.kind not in "biuf":
            what = f"an array of {value.shape}" if value.size != 1 else repr(output)
            raise ContractError(f"the metric {metric.name} returned {what}, not one real number")
        if math.isfinite(number := float(value.item())):
            found[metric.name] = number
    return found
