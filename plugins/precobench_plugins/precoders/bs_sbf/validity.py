"""What makes an array a selection: a row for each user, of Γ beams that nobody else has."""

from typing import Any

import numpy as np

import precobench as pb


def as_selection(given: Any, users: int, beams: int, directions: int) -> pb.IntArray:
    """What `select` returned, as integers (users, Γ), or a ValueError that says what is wrong."""
    selection = as_selections(given, users, beams, directions, "select returned", batch=False)
    if len(set(taken := selection.ravel().tolist())) == len(taken):
        return selection
    beam = next(beam for beam in taken if taken.count(beam) > 1)
    *others, last = np.flatnonzero((selection == beam).any(axis=1)).tolist()
    takers = f"users {', '.join(map(str, others))} and {last}" if others else f"user {last}"
    times = "twice" if taken.count(beam) == 2 else f"{taken.count(beam)} times"
    raise ValueError(
        f"select returned a selection in which beam {beam} is taken {times}, by {takers}. "
        "A beam can be taken only once"
    )


def as_selections(
    given: Any, users: int, beams: int, directions: int, source: str, *, batch: bool = True
) -> pb.IntArray:
    """Integers (..., users, Γ) from 0 to L − 1, which may repeat. `source` opens any message."""
    wanted = f"({'..., ' * batch}users, Γ) = ({'..., ' * batch}{users}, {beams})"
    try:
        values = np.asarray(given)
    except ValueError:
        raise ValueError(f"{source} rows of unequal lengths, and not an array {wanted}") from None
    if not values.ndim:
        raise ValueError(f"{source} {given!r:.60}, and not an array of beams {wanted}")
    if (values.shape[-2:] if batch else values.shape) != (users, beams):
        hint = ", so add a last axis with [..., None]" * (beams == 1 and values.shape[-1] == users)
        raise ValueError(
            f"{source} an array of shape {values.shape}, and not {wanted}. Each user has a row "
            f"of its Γ beams{hint}"
        )
    if not values.size:
        return values.astype(int)
    if values.dtype.kind not in "iu":
        is_fraction = np.zeros(values.shape, dtype=bool)
        if values.dtype.kind == "f":
            is_fraction = values != np.round(values)
        raise ValueError(
            f"{source} {_first(values, is_fraction)}, which is not an integer: the array holds "
            f"{values.dtype}. Beams are indices, so make it with dtype=int"
        )
    if values.min() < 0 or values.max() >= directions:
        raise ValueError(
            f"{source} {_first(values, (values < 0) | (values >= directions))}, which is out of "
            f"range: the grid's beams are 0 to {directions - 1}"
        )
    return values.astype(int, copy=False)


def has_repeats(selections: pb.IntArray) -> np.ndarray:
    """(count,): whether each of (count, users, Γ) takes a beam twice."""
    count, users, beams = selections.shape
    rising = np.sort(selections.reshape(count, users * beams))
    return (rising[:, 1:] == rising[:, :-1]).any(axis=1)


def _first(values: np.ndarray, is_wrong: np.ndarray) -> str:
    place = np.unravel_index(is_wrong.argmax(), values.shape)
    return f"beam {values.item(*place)!r} for user {place[-2]}"
