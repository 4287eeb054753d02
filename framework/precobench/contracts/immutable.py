"""Arrays on their way to a plugin, which cannot be written to, and on their way back."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from precobench.contracts.errors import ContractError


def frozen(values: ArrayLike, dtype: DTypeLike = complex) -> NDArray[Any]:
    """The values on immutable bytes: `setflags` cannot unlock them, and `base` leads nowhere."""
    array = np.asarray(values, dtype=dtype)
    owner = array.base.base if isinstance(array.base, np.ndarray) else None
    if isinstance(owner, bytes) and len(owner) == array.nbytes and array.flags.c_contiguous:
        return array.view()
    return np.frombuffer(array.tobytes(), dtype=array.dtype).reshape(array.shape)


def checked(values: ArrayLike, name: str, axes: str, dtype: DTypeLike = complex) -> NDArray[Any]:
    """`frozen`, for finite values with the comma-separated `axes`."""
    array = frozen(values, dtype)
    if array.ndim != axes.count(",") + 1 or array.size == 0:
        raise ValueError(f"{name} must be ({axes}), not {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} hold NaN or infinity")
    return array


def as_numbers(output: Any, method: str) -> NDArray[Any]:
    try:
        if output is not None:
            return np.asarray(output, dtype=complex)
    except (TypeError, ValueError):
        pass
    raise ContractError(f"{method} returned {type(output).__name__}, not an array of numbers")
