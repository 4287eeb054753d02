"""A run's results in the terminal."""

from rich.console import Console

from precobench.cli.console import console, table
from precobench.reports.data import SuiteData
from precobench.reports.results import Results
from precobench.reports.standings import Standings
from precobench.reports.troubles import replay_command, troubles
from precobench.reports.wording import duration, interval

_OTHER_POINTS = 8
_TROUBLES = 20


def show_results(results: Results) -> None:
    out = console()
    for suite in results._suites:
        _show_suite(out, suite, alone=len(results._suites) == 1)
    if results.claims:
        verdicts = table("Verdict", "Claim")
        for claim in results.claims:
            verdicts.add_row(claim.verdict, claim.statement)
        out.print(verdicts, "")
    found = troubles(results._suites)
    for trouble in found[:_TROUBLES]:
        where = f" ({trouble.where})" if trouble.where else ""
        line = f"{trouble.label}: {trouble.count} {trouble.status}{where}. {trouble.message}"
        out.print(line, style="red" if trouble.status == "failed" else "", soft_wrap=True)
        if trouble.status == "failed":
            command = replay_command(trouble, results.folder, results._manifest)
            out.print(f"{trouble.traceback}\nReplay: {command}\n".lstrip(), soft_wrap=True)
    if len(found) > _TROUBLES:
        out.print(f"And {len(found) - _TROUBLES} more, in the report.")


def _show_suite(out: Console, suite: SuiteData, *, alone: bool) -> None:
    standings = Standings(suite, suite.headline)
    heading = [suite.name, standings.where, f"drops = {suite.record['drops']}"]
    out.print(", ".join(filter(None, heading)), style="bold")
    ranking = table("#", "Entry", "Sum rate (95 %)", "Design", "", numeric=(0, 2, 3))
    for row in standings.rows:
        time = duration(row.cell.estimate("design_time").mean)
        cells = (str(row.rank or "–"), row.label, interval(row.rate), time, standings.remark(row))
        ranking.add_row(*cells, style="" if row.rank else "dim")
    out.print(ranking)
    out.print(standings.verdict, soft_wrap=True)
    if alone and len(suite.points) - 1 <= _OTHER_POINTS:
        for other in (Standings(suite, n) for n in range(len(suite.points)) if n != suite.headline):
            out.print(f"At {other.where}: {other.verdict}", style="dim", soft_wrap=True)
    for note in suite.notes:
        out.print(note, soft_wrap=True)
    out.print()


def show_outputs(results: Results) -> None:
    assert results.folder is not None
    total = sum({c.id: len(c.stored) for s in results._suites for _, _, c in s.each()}.values())
    report = results.folder / "report.html"
    print(f"{results.computed:,} trials computed, {max(0, total - results.computed):,} reused.")
    print(f"Report: {report}" if report.exists() else f"Summary: {results.folder / 'summary.csv'}")
