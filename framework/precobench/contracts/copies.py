"""Each trial's own copy of a precoder, so that no trial leaves a trace for the next."""

import copy
from collections import deque
from typing import Any, TypeVar

import numpy as np

Plugin = TypeVar("Plugin")

_IMMUTABLE = {bool, int, float, str, tuple, type(None)}
_SMALL = 10_000  # items or array entries; anything larger is taken for a model


def own_copy(precoder: Plugin) -> Plugin:
    twin = object.__new__(type(precoder))
    vars(twin).update({key: _light_copy(value) for key, value in vars(precoder).items()})
    return twin


def _light_copy(value: Any) -> Any:
    """Copies what could be a cache, a warm start or a generator, and shares models and solvers."""
    if type(value) in _IMMUTABLE:
        return value
    if isinstance(value, np.random.Generator | np.random.RandomState):
        return copy.deepcopy(value)
    if isinstance(value, np.ndarray):
        return value.copy() if value.size <= _SMALL else value
    if isinstance(value, list | deque | dict | set) and len(value) <= _SMALL:
        twin = copy.copy(value)
        if not isinstance(twin, set):
            for key in list(twin) if isinstance(twin, dict) else range(len(twin)):
                twin[key] = _light_copy(twin[key])
        return twin
    return value
