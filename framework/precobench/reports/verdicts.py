"""A point's standings, put in sentences."""

from precobench.reports.statistics.resources import resources
from precobench.reports.statistics.standings import Standing, Standings, is_over_budget
from precobench.reports.wording import feedback, interval, number, percent


def remark(standings: Standings, row: Standing) -> str:
    """Why an entry has no rank, or that its rank is no safer than the one above."""
    above = standings.above(row) if row.rank and standings.has_tests else None
    if above and not standings.comparisons[above.label, row.label].significant:
        return f"no significant difference from #{above.rank}"
    return row.note


def verdict(standings: Standings) -> str:
    """Who wins, by how much, and what it had more of than the runner-up."""
    return " ".join(filter(None, [_winner(standings), advantages(standings)]))


def advantages(standings: Standings) -> str:
    if len(standings.contenders) < 2:
        return ""
    best, second = standings.contenders[:2]
    ours, theirs = (resources(row.entry, row.cell) for row in (best, second))
    more = []
    if standings.suite.rank_by == "ber":  # which counts only the users that are served
        off, rivals = (row.cell.estimate("unserved").mean for row in (best, second))
        more += [f"{percent(off)} of users unserved against {percent(rivals)}"] * (off > rivals)
    if "perfect" in (best.entry["kind"], second.entry["kind"]):
        is_alone = second.entry["kind"] != "perfect"
        if is_alone:
            return f"{best.label} had perfect CSI, and {second.label} did not."
        theirs = ours  # neither pays for pilots or bits
    if ours.pilot_power > 1.01 * theirs.pilot_power:
        times = theirs.pilot_power and ours.pilot_power / theirs.pilot_power
        more.append(f"{times:.3g} times the pilot power" if times else "pilots against none")
    if ours.bits > theirs.bits:
        more.append(
            f"{feedback(ours.bits)} against {feedback(theirs.bits) if theirs.bits else 'none'}"
        )
    return f"{best.label} had more than {second.label}: {', and '.join(more)}." if more else ""


def _winner(standings: Standings) -> str:
    if not standings.contenders:
        is_all_over = all(is_over_budget(row.cell) for row in standings.rows)
        return f"No entry can be ranked{': all exceed the power budget' * is_all_over}."
    best, *rest = standings.contenders
    is_perfect = all(row.entry["kind"] == "perfect" for row in standings.contenders)
    among = "" if best.rank else "With perfect CSI, " if is_perfect else "Among the references, "
    scale, is_rate = standings.scale, standings.suite.rank_by == "sum_rate"
    score = scale.with_unit(number(best.score.mean))
    named = score if is_rate else f"a mean {scale.words} of {score}"
    if not rest:
        return f"{among}{best.label} is the only entry ranked, with {named}."
    second, pair = rest[0], (best.label, rest[0].label)
    comparison = standings.comparisons[pair if scale.higher_is_better else (pair[1], pair[0])]
    margin = scale.with_unit(interval(comparison.difference))
    most = "highest" if scale.higher_is_better else "lowest"
    lead = (
        f"{among}{best.label} has the {most} mean{f' {scale.words}' * (not is_rate)}, {score}, but"
    )
    if standings.suite.record["drops"] < 2:
        return f"{lead} one drop is too few to test its lead over {second.label}."
    if not standings.has_tests:
        return f"{lead} too few drops are independent to test its lead over {second.label}."
    if not comparison.significant:
        is_clear = comparison.difference.ci_low > 0
        corrected = f", after {standings.comparisons.correction} correction" * is_clear
        signed = f"{'+' if scale.higher_is_better else '−'}{margin}"
        return f"{lead} no significant difference from {second.label} ({signed}{corrected})."
    base, side = second.score.mean, "ahead of" if scale.higher_is_better else "below"
    share = f" ({100 * comparison.difference.mean / base:.3g} %)" if base > 0 else ""
    return f"{among}{best.label} wins with {named}, {side} {second.label} by {margin}{share}."
