"""Find the plugins to check, run their checks, and report each as a finding."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from precobench.contracts.errors import InputError
from precobench.contracts.feedback import CSIScheme
from precobench.contracts.metrics import Metric
from precobench.contracts.scenarios import Scenario
from precobench.loading.discovery import discover
from precobench.loading.sources import modules_forgotten
from precobench.referee.results.outcome import outcome_of
from precobench.suites.catalog import Catalog
from precobench.testing.fairness import Remark
from precobench.testing.metrics import MetricChecks
from precobench.testing.precoders import PrecoderChecks
from precobench.testing.scenarios import ScenarioChecks
from precobench.testing.schemes import SchemeChecks
from precobench.testing.settings import subjects


@dataclass(frozen=True)
class Finding:
    """The result of one check. A plugin may skip any check but the one on shapes."""

    plugin: str
    check: str
    status: Literal["passed", "skipped", "failed"]
    message: str = ""


@modules_forgotten()
def check(plugin: str | Path | type, **parameters: Any) -> list[Finding]:
    """Check a registered name, every plugin in a file, or a class.

    The parameters read as `--set` does for a run: `NAME.key` is for one plugin, and a list sweeps.
    """
    findings: list[Finding] = []
    is_name = (
        isinstance(plugin, str)
        and not plugin.endswith((".py", ".m"))
        and not Path(plugin).is_file()
    )
    catalog = discover([] if is_name else [plugin])
    if is_name and plugin not in dict(catalog.classes()) and Path(str(plugin)).is_dir():
        discover([plugin])  # which explains that it is a folder
    for subject in subjects(_classes(plugin, is_name, catalog, findings), parameters, catalog):
        findings += _run(subject.name, _checks(subject.plugin, subject.scheme))
    return findings


def _checks(built: Any, scheme: CSIScheme | None) -> dict[str, Callable[[], object]]:
    if isinstance(built, Scenario):
        return ScenarioChecks(built).all()
    if isinstance(built, Metric):
        return MetricChecks(built).all()
    if isinstance(built, CSIScheme):
        return SchemeChecks(built).all()
    return PrecoderChecks(built, scheme).all()


def assert_conforms(plugin: str | Path | type, **parameters: Any) -> None:
    """Raise AssertionError, naming each check that fails."""
    failed = [each for each in check(plugin, **parameters) if each.status == "failed"]
    if failed:
        raise AssertionError("\n".join(f"{f.plugin}, {f.check}: {f.message}" for f in failed))


def _classes(
    plugin: str | Path | type, is_name: bool, catalog: Catalog, findings: list[Finding]
) -> list[Any]:
    listed = dict(reversed(catalog.classes()))
    if is_name:
        if plugin not in listed:
            raise InputError(catalog.not_found("plugin", plugin, listed))
        return [listed[str(plugin)].item]
    for problem in (each for each in catalog.problems if each.origin.explicit):
        findings.append(Finding(problem.origin.name, "loads", "failed", problem.message))
    found = [each for _, each in catalog.classes()]
    if not (classes := [each.item for each in found if each.origin.explicit]) and not findings:
        raise InputError(f"{plugin} offers no precoder, CSI scheme, scenario or metric to check.")
    return classes


def _run(name: str, checks: dict[str, Callable[[], object]]) -> Iterator[Finding]:
    """One fault is reported once: a later check that fails the same way is marked as skipped."""
    seen: dict[str, str] = {}
    for title, action in checks.items():
        try:
            said = action()
        except (Exception, SystemExit) as error:
            outcome = outcome_of(error)
            if outcome.message in seen:
                yield Finding(name, title, "skipped", f"as for {seen[outcome.message]}")
            elif outcome.status == "skipped" and title != "shapes":
                yield Finding(name, title, "skipped", outcome.message)
            else:
                seen[outcome.message] = title
                yield Finding(name, title, "failed", outcome.traceback or outcome.message)
        else:
            yield Finding(name, title, "passed", str(said) if isinstance(said, Remark) else "")
