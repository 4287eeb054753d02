"""`--set decoding=...` beside a scheme that had such a parameter before the built-ins did."""

import pytest

import precobench as pb
from precobench_plugins.csi.noisy import Noisy


class Older(pb.CSIScheme):
    name = "older"
    decoding: str = "hard"

    def decode(self, bits, user, link):
        return bits


class Heir(Noisy):
    name = "heir"


@pytest.mark.parametrize("key", ["decoding", "csi.decoding"])
@pytest.mark.parametrize(
    ("mine", "value", "of_noisy"), [(Older, "soft", "plain"), (Heir, "conditional", "conditional")]
)
def test_a_schemes_own_decoding_wins_and_an_inherited_one_is_set_for_all(
    run, key, mine, value, of_noisy
):
    entry = {"name": "mrt", "csi": [mine.name, "noisy"]}
    results = run(entry, plugins=[mine], overrides={key: value}, drops=1)
    assert [each["csi"]["decoding"] for each in results._suites[0].entries] == [value, of_noisy]
