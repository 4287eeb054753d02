"""The ranking in LaTeX, and verdicts in Markdown."""

from collections.abc import Iterator

from precobench.contracts.claims import Claim
from precobench.reports.escaping import latex, latex_with_math, markdown
from precobench.reports.networks import conditions
from precobench.reports.statistics.contests import Contests
from precobench.reports.statistics.data import SuiteData
from precobench.reports.statistics.standings import Standings
from precobench.reports.tables import Group, ranking, tie_letters
from precobench.reports.verdicts import advantages
from precobench.suites.dependence import describe_dependence
from precobench.suites.spoken import counted


def ranking_latex(suites: list[SuiteData]) -> str:
    """One booktabs table for each contest at each suite's headline point, in every league."""
    has_math = any(suite.record["figure"].get("math") for suite in suites)
    lines = [rf"% Needs \usepackage{{booktabs{',amsmath,amssymb' * has_math}}}."]
    for suite in suites:
        contests = Contests(suite)
        points = {league.point for league in contests.leagues}
        for standings in (each for each in contests.all if each.point in points):
            lines += _table(standings)
    return "\n".join(lines)


def _table(standings: Standings) -> Iterator[str]:
    suite, table = standings.suite, ranking(standings)
    marks: dict[str, str] = {}
    body = [line for group in table.groups for line in _rows(group, marks, suite)]
    drops, intervals = suite.record["drops"], " and 95 % intervals" * standings.has_tests
    caption = [
        f"{', '.join(filter(None, [suite.title, standings.where]))}.",
        f"Means{intervals} over {counted(drops, 'drop')}.",
        conditions([suite]),
        describe_dependence(standings.dependence, drops),
        "Entries that share a capital letter do not differ significantly." * bool(table.lanes),
        *(f"({mark}) {note}." for note, mark in marks.items()),
        advantages(standings),
        suite.convention,
    ]
    headings = [f"{c.heading} ({c.unit})" if c.unit else c.heading for c in table.columns]
    alignment = "".join("r" if column.is_numeric else "l" for column in table.columns)
    yield from (r"\begin{table}", rf"\caption{{{latex(' '.join(caption))}}}", r"\centering")
    yield from (rf"\begin{{tabular}}{{rl{alignment}}}", r"\toprule")
    yield " & ".join(["Rank", "Precoder", *map(latex, headings)]) + r" \\"
    yield from body
    yield from (r"\bottomrule", r"\end{tabular}", r"\end{table}", "")


def _rows(group: Group, marks: dict[str, str], suite: SuiteData) -> Iterator[str]:
    """`marks` gathers the footnotes."""
    yield r"\midrule"
    for row in group.rows:
        note = ": ".join(filter(None, [group.heading, row.remark]))
        mark = note and f"({marks.setdefault(note, chr(ord('a') + len(marks) % 26))})"
        rank = " ".join(filter(None, [row.rank * (not group.heading), mark]))
        name = (latex_with_math if suite.record["figure"].get("math") else latex)(row.name)
        name = rf"\textbf{{{name}}}" if row.is_own else name
        name += rf"\textsuperscript{{{tie_letters(row)}}}" * bool(row.ties)
        numbers = (latex(cell.replace("µ", "μ")) for cell in row.cells)
        yield " & ".join([latex(rank), name, *numbers]) + r" \\"


def claims_markdown(claims: list[Claim]) -> str:
    lines = ["| Claim | What we measured | Verdict |", "|---|---|---|"]
    lines += [
        f"| {markdown(claim.statement)} | {markdown(claim.finding)} | **{claim.verdict}** |"
        for claim in claims
    ]
    return "\n".join(lines) + "\n"
