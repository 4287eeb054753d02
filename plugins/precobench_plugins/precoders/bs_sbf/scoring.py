"""The sum rate of equation (27), for many selections at once.

User k's rate is E log₂(1 + all that it hears) − E log₂(1 + what it hears of the others' beams).
`pb.expected_log` takes each term as an integral, which equals the paper's closed form.
"""

import numpy as np

import precobench as pb

_VALUES_AT_ONCE = 1 << 16


def sum_rates(means: pb.RealArray, selections: pb.IntArray) -> pb.RealArray:
    """(selections,), for `selections` (selections, users, Γ) and `means` σ² γ/(ΥΓ), (users, L)."""
    count, users, beams = selections.shape
    batch = max(1, _VALUES_AT_ONCE // (users * users * beams))
    is_others = np.repeat(1 - np.eye(users), beams, axis=1)[:, None, :]
    rates = []
    for start in range(0, count, batch):
        active = selections[start : start + batch].reshape(-1, users * beams)
        heard = means[:, active]  # (users, selections, active beams)
        total, interference = _expected_log_of_distinct(np.stack([heard, heard * is_others]))
        rates.append((total - interference).sum(axis=0))
    return np.concatenate(rates)


def _expected_log_of_distinct(means: pb.RealArray) -> pb.RealArray:
    """`pb.expected_log`, once for each distinct row. Samples differ in one user, so most repeat."""
    rows = np.sort(means, axis=-1).reshape(-1, means.shape[-1])
    width = max(1, int(rows.any(axis=0).sum()))  # sorting put the zeros first
    rows = np.ascontiguousarray(rows[:, -width:])
    as_bytes = rows.view(f"V{rows.strides[0]}").ravel()  # one item a row, which sorts quickly
    _, first, copies = np.unique(as_bytes, return_index=True, return_inverse=True)
    return pb.expected_log(rows[first])[copies].reshape(means.shape[:-1])
