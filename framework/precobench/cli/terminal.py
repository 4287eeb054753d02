"""A run's results in the terminal."""

from rich.console import Console

from precobench.cli.console import console, table
from precobench.cli.history import larger_run_hint
from precobench.reports.notes import notes
from precobench.reports.pages.problems import grouped_problems, replay_command
from precobench.reports.results import Results
from precobench.reports.statistics.data import SuiteData
from precobench.reports.statistics.standings import Standings
from precobench.reports.verdicts import remark, verdict
from precobench.reports.wording import duration, interval, percent

_OTHER_POINTS = 8
_PROBLEMS = 20


def show_results(results: Results) -> None:
    out = console()
    for suite in results._suites:
        _show_suite(out, suite, alone=len(results._suites) == 1)
    if results.claims:
        verdicts = table("Verdict", "Claim")
        for claim in results.claims:
            verdicts.add_row(claim.verdict, claim.statement)
        out.print(verdicts, "")
    found = grouped_problems(results._suites)
    for problem in found[:_PROBLEMS]:
        where = f" ({problem.where})" if problem.where else ""
        where += f" in {problem.suite}" * (len(results._suites) > 1)
        line = f"{problem.label}: {problem.count} {problem.status}{where}. {problem.message}"
        out.print(line, style="red" if problem.status == "failed" else "", soft_wrap=True)
        if problem.status == "failed":
            command = replay_command(problem, results.folder, results._manifest)
            out.print(f"{problem.traceback}\nReplay: {command}\n".lstrip(), soft_wrap=True)
    if len(found) > _PROBLEMS:
        out.print(f"And {len(found) - _PROBLEMS} more, in the report.")


def _show_suite(out: Console, suite: SuiteData, *, alone: bool) -> None:
    standings = Standings(suite, suite.headline)
    heading = [suite.name, standings.where, f"drops = {suite.record['drops']}"]
    out.print(", ".join(filter(None, heading)), style="bold")
    has_bound = standings.capacity > 0
    headers = [
        "#",
        "Entry",
        f"{standings.scale.heading} (95 %)",
        *["Of capacity"] * has_bound,
        "Design",
    ]
    ranking = table(*headers, "", numeric=(0, *range(2, len(headers))))
    for row in standings.rows:
        time = duration(row.cell.estimate("design_time").mean)
        rates = [interval(row.score), *[percent(standings.share_of_capacity(row))] * has_bound]
        cells = (str(row.rank or "–"), row.label, *rates, time, remark(standings, row))
        ranking.add_row(*cells, style="" if row.rank else "dim")
    out.print(ranking)
    out.print(verdict(standings), soft_wrap=True)
    if alone and len(suite.points) - 1 <= _OTHER_POINTS:
        for other in (Standings(suite, n) for n in range(len(suite.points)) if n != suite.headline):
            out.print(f"At {other.where}: {verdict(other)}", style="dim", soft_wrap=True)
    for note in notes(suite):
        out.print(note, soft_wrap=True)
    if suite.convention:
        out.print(suite.convention, style="dim", soft_wrap=True)
    out.print()


def show_outputs(results: Results) -> None:
    assert results.folder is not None
    total = sum({c.id: len(c.stored) for s in results._suites for _, _, c in s.each()}.values())
    report = results.folder / "report.html"
    print(f"{results.computed:,} trials computed, {max(0, total - results.computed):,} reused.")
    print(f"Report: {report}" if report.exists() else f"Summary: {results.folder / 'summary.csv'}")
    if hint := larger_run_hint(results.folder, results._manifest):
        print(hint)
