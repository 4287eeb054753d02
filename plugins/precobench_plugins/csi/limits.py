"""Skip at once, before any array of that size is made."""

import precobench as pb

_MAX_PILOTS = 4096


def skip_if_too_many_pilots(symbols: int, coherence: float, *, enough: int) -> None:
    """`enough` is the number that sounds everything. That many are within the limit."""
    if symbols >= coherence:
        raise pb.Skip(f"{symbols} pilots fill a block of {coherence}")
    if symbols > (most := max(_MAX_PILOTS, enough)):
        raise pb.Skip(f"{symbols:,} pilots pass the limit of {most:,}")
