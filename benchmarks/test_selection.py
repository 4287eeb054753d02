"""FS, Gibbs and branch and bound against exhaustive search, at L = 64 and 40 dB."""

import numpy as np
import pytest

import precobench as pb
from precobench.referee.transmission import radiate
from precobench_plugins.precoders.bs_sbf.exhaustive import Exhaustive
from precobench_plugins.precoders.bs_sbf.fs import ForwardStepwise
from precobench_plugins.precoders.bs_sbf.gibbs import Gibbs
from precobench_plugins.precoders.bs_sbf.optimal import Optimal

SIZES = [(2, 1), (3, 1), (4, 1), (8, 1), (16, 1), (2, 2), (3, 2), (4, 2), (8, 2)]


@pytest.mark.parametrize(
    "search", [ForwardStepwise, Gibbs, Optimal, Exhaustive], ids=lambda c: c.name
)
@pytest.mark.parametrize(("users", "beams"), SIZES)
def test_selection(benchmark, over_drops, drops, search, users, beams):
    """The paper's problem, `normalize = false`. The gap is to the proven optimum."""
    benchmark.group = f"selection K={users:02} Γ={beams}"
    is_slow = search is Exhaustive and users * beams > 6
    drawn = drops(1 if is_slow else 25, users=users)

    def designer(cls):
        precoder = cls(beams=beams, normalize=False)
        return lambda drop: precoder.design(drop.beliefs, link())

    def link():
        return pb.Link(antennas=64, users=users, power_db=40)

    def rates(designs):
        sent = [radiate(each, link()).scaled() for each in designs]
        return np.array(
            [pb.ergodic_rates(d.factors, v).sum() for d, v in zip(drawn, sent, strict=True)]
        )

    try:
        found = over_drops(designer(search), drawn, warm_up=not is_slow)
    except pb.Skip as reason:
        pytest.skip(str(reason))
    best = list(map(designer(Optimal), drawn))
    gaps = rates(best) - rates(found)
    benchmark.extra_info.update(
        optimality_gap=gaps.mean(),
        share_optimal=np.mean(gaps < 1e-6),
        share_proven=np.mean([each.diagnostics["proven_optimal"] for each in best]),
    )
    assert (gaps > -1e-6).all()


@pytest.mark.parametrize(("users", "beams"), [(4, 2), (8, 2), (16, 1)])
def test_optimal_at_equal_power(benchmark, over_drops, drops, users, beams):
    benchmark.group = "bs-sbf-optimal, normalised"
    precoder, link = Optimal(beams=beams), pb.Link(antennas=64, users=users, power_db=40)
    found = over_drops(lambda drop: precoder.design(drop.beliefs, link), drops(51, users=users))
    benchmark.extra_info["share_proven"] = np.mean([b.diagnostics["proven_optimal"] for b in found])
