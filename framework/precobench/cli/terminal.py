"""A run's results in the terminal: the report's overview, or with --full every ranking."""

from collections.abc import Iterator
from pathlib import Path

from rich.console import Console, RenderableType
from rich.text import Text

from precobench.cli.console import console, table
from precobench.cli.history import larger_run_hint
from precobench.cli.text_tables import OWN_STYLE, ranking_table, winners_table
from precobench.reports.explanation import Explanation
from precobench.reports.notes import notes
from precobench.reports.overview import Overview, elsewhere
from precobench.reports.pages.problems import ProblemGroup, grouped_problems, replay_command
from precobench.reports.results import Results
from precobench.reports.statistics.contests import Contests
from precobench.reports.tables import ranking
from precobench.reports.verdicts import qualifications, verdict
from precobench.suites.spoken import counted

_LINES = 36  # the lines about the folder come after these
_MOST_ROWS, _MOST_WINNERS, _TRACEBACK_LINES = 12, 16, 8


def show_results(results: Results, *, full: bool = False) -> None:
    out, overview = console(fitted=True), Overview(results._suites, results.claims)
    problems = grouped_problems(results._suites)
    failure = problems[0] if problems and problems[0].status == "failed" and not full else None
    opening = [*_opening(results, overview), *([] if full else _overview(out, overview))]
    for block in opening:
        out.print(block)
    if full:
        _show_everything(out, overview)
        for problem in problems:
            _show_problem(out, problem, results, most=0)
        return
    room = _LINES - sum(_height(out, block) for block in opening)
    room -= (_TRACEBACK_LINES + 3) * bool(failure)
    said, others = _notes(overview), [each for each in problems if each is not failure]
    failed = [_line(each, results) for each in others if each.status == "failed"]
    skipped = [_line(each, results) for each in others[len(failed) :]]
    remarks = [*said[:2], *failed, *said[2:], *skipped]
    shown = 0
    # The first are never held back: they say how the user's file was read.
    while shown < len(remarks) and (
        (room := room - _height(out, remarks[shown])) > 0 or shown < len(said[:2])
    ):
        out.print(remarks[shown])
        shown += 1
    if failure:
        _show_problem(out, failure, results, most=_TRACEBACK_LINES)
    if shown < len(remarks):
        held = counted(len(remarks) - shown, "more note")
        out.print(f"--full prints every ranking, and {held}.", style="dim")
    elif _has_more(overview):
        out.print("--full prints every ranking.", style="dim")


def _height(out: Console, block: RenderableType) -> int:
    return len(out.render_lines(block, pad=False))


def _has_more(overview: Overview) -> bool:
    first = overview.parts[0]
    return bool(overview.contests) or len(first.all) > 1 or len(first.headline.rows) > _MOST_ROWS


def _opening(results: Results, overview: Overview) -> Iterator[RenderableType]:
    suites = results._suites
    name = suites[0].name if len(suites) == 1 else Path(results._manifest["suite"]).name
    scales = ", ".join(dict.fromkeys(suite.scale().title for suite in suites))
    power = overview.power and f", at {overview.power}"
    yield Text(f"{name}: {overview.drops}{power}. {scales}.", style="dim")
    if overview.conditions:
        yield Text(overview.conditions, style="dim")
    yield Text(overview.verdict, style="bold")
    if overview.subjects:
        yield Text(overview.subjects)
    yield from (Text(f"* {sentence}", style=OWN_STYLE) for sentence in overview.own)
    for suite in suites:
        if advice := Explanation(suite).advice:
            yield Text(f"{suite.name}: {advice}" if len(suites) > 1 else advice)
    if overview.claims:
        tally = [f"{len(c)} {overview.tally[v]}" for v, c in overview.claims_by_verdict.items()]
        yield Text(f"Of {counted(len(overview.claims), 'claim')}, {', '.join(tally)}.")
    yield Text()


def _overview(out: Console, overview: Overview) -> Iterator[RenderableType]:
    if contests := overview.shown:
        yield from winners_table(
            contests[:_MOST_WINNERS], out.width, with_parts=len(overview.parts) > 1
        )
        left_out, said = len(overview.contests) - len(contests[:_MOST_WINNERS]), []
    else:
        (part,) = overview.parts
        shown = ranking(part.headline, _MOST_ROWS)
        yield ranking_table(shown, out.width, may_wrap=False)
        left_out, said = shown.left_out, [*qualifications(part.headline), elsewhere(part)]
        said += ["Entries that share a letter are tied."] * bool(shown.lanes)
    if left_out > 0:
        yield Text(f"And {left_out:,} more.", style="dim")
    yield Text()
    if any(said):
        yield Text(" ".join(filter(None, said)))


def _notes(overview: Overview) -> list[Text]:
    """Each once, after the name of its part unless every part has it."""
    homes: dict[str, list[str]] = {}
    suites = [part.suite for part in overview.parts]
    for suite in suites:
        for note in filter(None, [*notes(suite), *Explanation(suite).notes, suite.convention]):
            homes.setdefault(note, []).append(suite.name)
    conventions = {suite.convention for suite in suites}
    return [
        Text(
            f"{', '.join(names)}: {note}" if len(names) < len(suites) else note,
            style="dim" if note in conventions else "",
        )
        for note, names in homes.items()
    ]


def _show_everything(out: Console, overview: Overview) -> None:
    for part in overview.parts:
        _show_rankings(out, part)
    if overview.claims:
        verdicts = table("Verdict", "Claim", "What we measured")
        for claim in overview.claims:
            verdicts.add_row(claim.verdict, claim.statement, claim.finding)
        out.print(verdicts, "")
    for note in _notes(overview):
        out.print(note)


def _show_rankings(out: Console, part: Contests) -> None:
    for standings in part.all:
        drops = counted(part.suite.record["drops"], "drop")
        out.print(", ".join(filter(None, [part.suite.name, standings.where, drops])), style="bold")
        out.print(ranking_table(ranking(standings), out.width, may_wrap=True))
        out.print(verdict(standings), end="\n\n")


def _line(problem: ProblemGroup, results: Results) -> Text:
    where = f" ({problem.where})" if problem.where else ""
    where += f" in {problem.parts}" * (len(results._suites) > 1)
    said = f"{problem.name}: {problem.count} {problem.status}{where}. {problem.message}"
    return Text(said, style="red" if problem.status == "failed" else "")


def _show_problem(out: Console, problem: ProblemGroup, results: Results, most: int) -> None:
    """Of a failure's traceback, the last `most` lines, or all for 0. Its command is not wrapped."""
    out.print(_line(problem, results))
    if problem.status == "failed":
        command = replay_command(problem, results.folder, results._manifest)
        lines = problem.traceback.splitlines()[-most:]
        out.print("\n".join([*lines, f"Replay: {command}"]), soft_wrap=True)


def show_outputs(results: Results) -> None:
    assert results.folder is not None
    cells = [cell for s in results._suites for row in (*s.cells, s.added_cells) for cell in row]
    total = sum({cell.id: len(cell.stored) for cell in cells}.values())
    report = results.folder / "report.html"
    print(f"{results.computed:,} trials computed, {max(0, total - results.computed):,} reused.")
    print(f"Report: {report}" if report.exists() else f"Summary: {results.folder / 'summary.csv'}")
    if hint := larger_run_hint(results.folder, results._manifest):
        print(hint)
