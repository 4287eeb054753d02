"""The ranking in LaTeX, and verdicts in Markdown."""

from precobench.contracts.claims import Claim
from precobench.reports.escaping import latex, latex_with_math, markdown
from precobench.reports.statistics.data import SuiteData
from precobench.reports.statistics.standings import Standings
from precobench.reports.verdicts import advantages
from precobench.reports.wording import duration, interval
from precobench.suites.dependence import describe_dependence


def ranking_latex(suites: list[SuiteData]) -> str:
    """One booktabs table for each suite, at its headline point."""
    has_math = any(suite.record["figure"].get("math") for suite in suites)
    lines = [rf"% Needs \usepackage{{booktabs{',amsmath,amssymb' * has_math}}}."]
    for suite in suites:
        standings = Standings(suite, suite.headline)
        notes = dict.fromkeys(row.note for row in standings.rows if row.note)
        marks = {note: chr(ord("a") + number % 26) for number, note in enumerate(notes)}
        caption = ", ".join(filter(None, [suite.title, standings.where]))
        drops, intervals = suite.record["drops"], " and 95 % intervals" * standings.has_tests
        caption += f". Means{intervals} over {drops} drops."
        caption += f" {describe_dependence(standings.dependence, drops)}".rstrip()
        caption += "".join(
            f" ({mark}) {note[0].upper()}{note[1:]}." for note, mark in marks.items()
        )
        caption = " ".join(filter(None, [caption, advantages(standings), suite.convention]))
        lines += [
            r"\begin{table}",
            rf"\caption{{{latex(caption)}}}",
            r"\centering",
            r"\begin{tabular}{rlrr}",
            r"\toprule",
            rf"Rank & Precoder & {latex(standings.scale.title)} & Design time \\",
            r"\midrule",
        ]
        for row in standings.rows:
            time = duration(row.cell.estimate("design_time").mean).replace("µ", "μ")
            cells = [str(row.rank or f"({marks[row.note]})"), interval(row.score), time]
            rank, *numbers = map(latex, cells)
            label = (latex_with_math if suite.record["figure"].get("math") else latex)(row.label)
            lines.append(" & ".join([rank, label, *numbers]) + r" \\")
        lines += [r"\bottomrule", r"\end{tabular}", r"\end{table}", ""]
    return "\n".join(lines)


def claims_markdown(claims: list[Claim]) -> str:
    lines = ["| Claim | What we measured | Verdict |", "|---|---|---|"]
    lines += [
        f"| {markdown(claim.statement)} | {markdown(claim.finding)} | **{claim.verdict}** |"
        for claim in claims
    ]
    return "\n".join(lines) + "\n"
