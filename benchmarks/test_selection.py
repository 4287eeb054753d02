"""The searches against exhaustive search on the paper's problem: L = 64, 40 dB, unnormalised."""

import pytest


def searches(users, beams, *, with_exhaustive=True, normalize=False):
    names = ["fs", "gibbs", "anneal", "optimal", *["exhaustive"] * with_exhaustive]
    return {
        "title": f"Γ = {beams}{', normalised' * normalize}",
        "compare_with": "bs-sbf-optimal",
        "scenario": {"name": "sparse-ula", "users": users},
        "link": {"power_db": 40},
        "every_entry": {"beams": beams, "normalize": normalize},
        "precoder": [{"name": [f"bs-sbf-{name}" for name in names]}],
    }


@pytest.mark.precobench(searches([2, 3, 4, 8, 16], beams=1), drops=25)
def test_one_beam(timed_entry):
    assert timed_entry.gap > -1e-6


@pytest.mark.precobench(searches([2, 3, 8], beams=2), drops=25)
def test_two_beams(timed_entry):
    assert timed_entry.gap > -1e-6


@pytest.mark.precobench(searches([4, 8], beams=2, with_exhaustive=False, normalize=True), drops=25)
def test_two_beams_at_equal_power(timed_entry):
    assert timed_entry.gap > -1e-6
