"""Plugins, their parameters and their checks in the terminal."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

from precobench.cli.console import console, table
from precobench.contracts.errors import InputError
from precobench.contracts.feedback import CSIScheme
from precobench.contracts.metrics import Metric
from precobench.contracts.parameters import declared_parameters, description_of
from precobench.contracts.precoders import (
    ChannelPrecoder,
    FeedbackPrecoder,
    RobustPrecoder,
    StatisticalPrecoder,
    TrainedPrecoder,
)
from precobench.suites.catalog import Catalog, Listed
from precobench.suites.copying import with_files
from precobench.suites.document import load_documents
from precobench.suites.labels import show

if TYPE_CHECKING:
    from precobench.testing import Finding

_BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}
_COLOURS = {"passed": "green", "skipped": "yellow", "failed": "red"}


def _role(item: Any) -> str:
    if not isinstance(item, type):
        return "suite"
    if issubclass(item, ChannelPrecoder):
        return " or ".join(declared_parameters(item)["csi"].choices)
    roles: dict[type, str] = {StatisticalPrecoder: "statistical", TrainedPrecoder: "trained"}
    roles |= {RobustPrecoder: "robust", FeedbackPrecoder: "feedback", CSIScheme: "CSI scheme"}
    roles[Metric] = "metric"
    return next((role for base, role in roles.items() if issubclass(item, base)), "scenario")


def _everything(catalog: Catalog) -> list[tuple[str, Listed[Any]]]:
    return [*catalog.classes(), *catalog.suites.items()]


def show_catalog(catalog: Catalog) -> None:
    rows = table("Name", "Kind", "Origin", "Version")
    for name, listed in _everything(catalog):
        rows.add_row(name, _role(listed.item), listed.origin.name, listed.origin.version or "–")
    console().print(rows)


def show_plugin(name: str, catalog: Catalog) -> None:
    matches = [listed for each, listed in _everything(catalog) if each == name]
    if not matches and "/" in name:
        return _show_suite(name, catalog)
    if not matches:
        raise InputError(catalog.not_found("plugin", name, dict(_everything(catalog))))
    out = console()
    for listed in matches:
        origin = f"{listed.origin.name} {listed.origin.version}".strip()
        if not isinstance(listed.item, type):
            _show_suite(name, catalog)
            continue
        out.print(f"{name}: {_role(listed.item)}, from {origin}", style="bold")
        out.print(description_of(listed.item), end="\n\n", soft_wrap=True)
        rows = table("Parameter", "Default", "Takes", "Meaning")
        for key, each in declared_parameters(listed.item).items():
            field = each.field
            bounds = [
                f"{sign} {getattr(limit, bound)}"
                for limit in field.metadata
                for bound, sign in _BOUNDS.items()
                if hasattr(limit, bound)
            ]
            default = field.get_default(call_default_factory=True)
            shown = "required" if field.is_required() else "–" if default is None else show(default)
            rows.add_row(key, shown, ", ".join([each.type_name, *bounds]), field.description or "")
        out.print(rows if rows.row_count else "It has no parameters.")


def _show_suite(name: str, catalog: Catalog) -> None:
    """As TOML that runs wherever it is saved. A folder's files cannot be joined into one."""
    first, *others = documents = load_documents(name, catalog)
    if not others:
        print(f"# {first.name}.toml\n{with_files(first, Path.as_posix)}")
        return
    print(f"# {name} is a folder of suites. To edit them all: precobench copy {name}")
    print("# To see or to run one of them, name it as below.\n#")
    for each in documents:
        print(f"# {name}/{each.name}: {' '.join(str(each.tables.get('title', '')).split())}")


def show_findings(findings: "list[Finding]") -> None:
    out = console()
    for finding in findings:
        out.print(f"{finding.status:<8}", style=_COLOURS[finding.status], end="")
        out.print(f"{finding.plugin}: {finding.check}", soft_wrap=True)
        if finding.message:
            out.print(textwrap.indent(finding.message, " " * 8), soft_wrap=True)
