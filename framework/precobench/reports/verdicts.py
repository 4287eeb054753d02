"""A point's standings, put in sentences."""

from precobench.reports.statistics.resources import resources
from precobench.reports.statistics.standings import Standing, Standings, is_over_budget
from precobench.reports.wording import feedback, interval, number


def remark(standings: Standings, row: Standing) -> str:
    """Why an entry has no rank, or that its rank is no safer than the one above."""
    above = standings.above(row) if row.rank and row.rate.drops > 1 else None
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
    if "perfect" in (best.entry["kind"], second.entry["kind"]):
        is_alone = second.entry["kind"] != "perfect"
        return f"{best.label} had perfect CSI, and {second.label} did not." if is_alone else ""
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
    rate = f"{number(best.rate.mean)} bit/s/Hz"
    if not rest:
        return f"{among}{best.label} is the only entry ranked, with {rate}."
    comparison = standings.comparisons[best.label, rest[0].label]
    margin = f"{interval(comparison.difference)} bit/s/Hz"
    lead = f"{among}{best.label} has the highest mean, {rate}, but"
    if comparison.difference.drops < 2:
        return f"{lead} one drop is too few to test its lead over {rest[0].label}."
    if not comparison.significant:
        corrected = (
            f", after {standings.comparisons.correction} correction"
            if comparison.difference.ci_low > 0
            else ""
        )
        return f"{lead} no significant difference from {rest[0].label} (+{margin}{corrected})."
    base = rest[0].rate.mean
    share = f" ({100 * comparison.difference.mean / base:.3g} %)" if base > 0 else ""
    return f"{among}{best.label} wins with {rate}, ahead of {rest[0].label} by {margin}{share}."
