"""The marker `precobench` and the fixture `timed_entry`.

    @pytest.mark.precobench("search", plugins=[MySearch], drops=5)
    def test_speed(timed_entry):
        assert timed_entry.gap < 1

Every pytest run loads this file, so it imports the rest only for a test that asks.
"""

from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from precobench.timing.study import Study, TimedEntry

GIVEN_STUDY = pytest.StashKey["Study"]()
"""`precobench time` leaves its own here, in place of a marker."""
_CASES = pytest.StashKey[dict[tuple[str, str], tuple["Study", int]]]()
_MARKER = (
    "precobench(suite, plugins=(), drops=None, overrides=None, workers=0): run the test once for "
    "each entry at each point of the suite, which the fixture timed_entry times"
)


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", _MARKER)
    config.stash[_CASES] = {}


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if "timed_entry" not in metafunc.fixturenames:
        return
    from precobench.timing.study import Study

    marker, stash = metafunc.definition.get_closest_marker("precobench"), metafunc.config.stash
    if marker is None and GIVEN_STUDY not in stash:
        pytest.fail('timed_entry needs a suite: add @pytest.mark.precobench("search")', False)
    study = Study(*marker.args, **marker.kwargs) if marker else stash[GIVEN_STUDY]
    # pytest-benchmark saves a test's parameters, so each is a plain name.
    names = [case.name for case in study.cases]
    test = metafunc.definition.nodeid
    stash[_CASES] |= {(test, name): (study, number) for number, name in enumerate(names)}
    metafunc.parametrize("timed_entry", names, indirect=True)


@pytest.fixture
def timed_entry(request: pytest.FixtureRequest, benchmark: Any) -> "TimedEntry":
    """One entry at one point of the suite in `@pytest.mark.precobench`, timed and scored."""
    from precobench.contracts.errors import ContractError, Skip

    test = f"{request.node.parent.nodeid}::{request.node.originalname}"
    study, number = request.config.stash[_CASES][test, request.param]
    marker = request.node.get_closest_marker("benchmark")  # pytest-benchmark's own
    least, most = (
        (marker.kwargs if marker else {}).get(name, request.config.getoption(f"benchmark_{name}"))
        for name in ("min_rounds", "max_time")
    )
    try:
        timed = study.time(number, benchmark, min_rounds=int(least), max_time=float(most))
    except (Skip, ContractError) as error:
        benchmark.skipped = True  # or it warns that it was not used
        if isinstance(error, Skip):
            pytest.skip(str(error))
        pytest.fail(str(error), pytrace=False)
    return timed
