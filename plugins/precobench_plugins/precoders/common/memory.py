"""Skip at once what would not fit in a worker's memory."""

import math

import precobench as pb

MAX_VALUES = 1 << 24
"""In one array: 256 MiB of complex numbers. A precoder holds several, and stays within 2 GB."""


def skip_if_too_large(what: str, *shape: int) -> None:
    if (values := math.prod(shape)) > MAX_VALUES:
        raise pb.Skip(
            f"{what} would be {' × '.join(map(str, shape))} values, or {values / 2**16:,.0f} MiB, "
            f"in each of several copies; the limit is {MAX_VALUES >> 16} MiB"
        )
