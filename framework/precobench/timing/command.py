"""Run pytest-benchmark on a study, apart from any pytest settings of the folder that it runs in."""

import io
import os
import re
import sys
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import pytest
from pytest_benchmark.session import PerformanceRegression

from precobench.contracts.errors import InputError
from precobench.timing import plugin
from precobench.timing.study import Study

_HERE = Path(__file__).parent
_DEFAULTS = ("--benchmark-max-time=0.2", "--benchmark-columns=median,iqr,rounds")
_ITS_TABLE = re.compile(r"^-+ benchmark.*?(?=^=+ short test|^\d+ (passed|failed)|\Z)", re.M | re.S)
_LEGEND = re.compile(r"^Legend:\n(  .*\n)*", re.M)
_ABOUT_IT = re.compile("--benchmark-(compare|columns|sort|group|name|time-unit|cprofile)")


class Timings(NamedTuple):
    """
    Attributes:
        spreads: By case, the quartiles of its rounds.
        errors: By case, why it failed while it was timed.
        table: pytest-benchmark's own, if an option asks for something in it.
        messages: What it said of the files that it read and wrote, and of regressions.
    """

    spreads: dict[int, tuple[float, float]]
    errors: dict[int, str]
    table: str
    messages: str
    has_regressed: bool


class _Driver:
    """A pytest plugin that hands over the study, and gathers what happens."""

    def __init__(self, study: Study) -> None:
        self._study, self._numbers = study, {case.name: n for n, case in enumerate(study.cases)}
        self._terminal, self._streams = sys.stderr, (sys.stdout, sys.stderr)
        self.spreads: dict[int, tuple[float, float]] = {}
        self.errors: dict[int, str] = {}
        self.raised: BaseException | None = None

    def pytest_configure(self, config: pytest.Config) -> None:
        config.stash[plugin.GIVEN_STUDY] = self._study

    def pytest_collection_finish(self, session: Any) -> None:
        """The options have been read by now, so a slip in one costs no work."""
        try:
            with redirect_stdout(self._streams[0]), redirect_stderr(self._streams[1]):
                _check_saved(session)
                _ = self._study.results
        except (Exception, KeyboardInterrupt) as error:
            self.raised = error
            pytest.exit("the suite was not scored")

    def pytest_runtest_makereport(self, item: Any, call: pytest.CallInfo[None]) -> None:
        number = self._numbers[item.callspec.params["timed_entry"]]
        if call.excinfo and not call.excinfo.errisinstance(pytest.skip.Exception):
            self.errors[number] = call.excinfo.exconly().removeprefix("Failed: ")
        elif call.when == "call" and (stats := item.funcargs["benchmark"].stats):
            self.spreads[number] = stats.stats.q1, stats.stats.q3
        if self._terminal.isatty():  # a bar's own thread would disturb the timings
            is_last = call.when == "teardown" and number + 1 == len(self._numbers)
            said = "" if is_last else f"Timing {number + 1} of {len(self._numbers)}"
            print(f"\r{said:30}\r", end="", file=self._terminal, flush=True)

    def pytest_benchmark_update_machine_info(self, machine_info: dict[str, Any]) -> None:
        """The clock's speed at this moment would make every saved run another machine's."""
        for key in ("hz_actual", "hz_actual_friendly"):
            machine_info.get("cpu", {}).pop(key, None)


def _check_saved(session: Any) -> None:
    """pytest-benchmark passes over what it has no saved timing for, without a word."""
    settings = session.config._benchmarksession
    if not (settings.compare or settings.compare_fail):
        return
    saved = {name for its in (settings.compared_mapping or {}).values() for name in its}
    lacking = [item for item in session.items if item.nodeid not in saved]
    if len(lacking) == len(session.items) and settings.compare_fail:
        raise InputError(
            "There is nothing to compare with. Save timings of the same suite, entries and sizes "
            "with --benchmark-autosave, and then add --benchmark-compare."
        )
    if lacking and saved:
        first = lacking[0].callspec.params["timed_entry"]
        count = f"{len(lacking)} of {len(session.items)}"
        print(f"Warning: {count} have no saved timing, such as {first}.", file=sys.stderr)


def run_benchmarks(study: Study, json: Path, options: Sequence[str]) -> Timings:
    """`options` are pytest-benchmark's own."""
    words = [str(_HERE / "entries.py"), f"--rootdir={_HERE}", "-c", os.devnull, "--noconftest"]
    words += ["-q", "-s", "--tb=no", "--assert=plain", "--import-mode=importlib"]
    words += ["-p", "no:cacheprovider", "-p", "no:faulthandler", "-p", "pytest_benchmark.plugin"]
    words += [*_DEFAULTS, f"--benchmark-json={json}", *options]
    alone = {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTEST_ADDOPTS": "", "PYTEST_PLUGINS": ""}
    alone["PYTEST_XDIST_WORKER"] = ""  # as in a test that runs the command, it turns timing off
    driver, out, err, has_regressed = _Driver(study), io.StringIO(), io.StringIO(), False
    with mock.patch.dict(os.environ, alone), redirect_stdout(out), redirect_stderr(err):
        try:
            status = pytest.main(words, plugins=[plugin, driver])
        except PerformanceRegression:
            status, has_regressed = pytest.ExitCode.TESTS_FAILED, True
    if driver.raised:
        raise driver.raised
    if status == pytest.ExitCode.INTERRUPTED:
        raise KeyboardInterrupt
    if status not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
        said = err.getvalue() or out.getvalue()
        causes = re.findall(r"(?:error|ERROR): (?!usage)(.*)", said)
        raise InputError(f"pytest-benchmark: {causes[-1] if causes else said.strip()}")
    table = _ITS_TABLE.search(out.getvalue()) if any(map(_ABOUT_IT.match, options)) else None
    shown = _LEGEND.sub("", table[0]).rstrip() if table else ""
    messages = [line for line in err.getvalue().splitlines() if line and str(json) not in line]
    return Timings(driver.spreads, driver.errors, shown, "\n".join(messages), has_regressed)
