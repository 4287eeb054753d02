"""What central processing is worth: the best central entry against the best local one."""

from typing import NamedTuple

from precobench.reports.networks import has_network, is_network, low_rate
from precobench.reports.statistics.contests import Contests
from precobench.reports.statistics.intervals import Estimate, estimate
from precobench.reports.statistics.standings import Standing, Standings
from precobench.reports.verdicts import under_caveat
from precobench.reports.wording import interval, listed, number, share
from precobench.suites.spoken import capitalised, spoken_place

_POWER_TOO = "An entry may also share its power differently in the two."


class _Worth(NamedTuple):
    standings: Standings  # the central one
    central: Standing
    local: Standing
    gain: Estimate  # paired on the same drops
    scope: str


def _worth(part: Contests) -> _Worth | None:
    if not (key := part.suite.layout.cooperation):
        return None
    central, local = (
        next(each for each in part.leagues if each.place == part.headline.place | {key: value})
        for value in ("central", "local")
    )
    if not (central.contenders and local.contenders) or central.caveat != local.caveat:
        return None
    best = central.contenders[0], local.contenders[0]
    first, second = (row.cell.values[part.suite.rank_by] for row in best)
    rest = spoken_place({k: v for k, v in central.place_as_drawn.items() if k != key})
    scope = ", ".join(filter(None, [rest, under_caveat(central)]))
    return _Worth(central, *best, estimate(first - second, central.dependence), scope)


def worth_in(part: Contests) -> str:
    if not (found := _worth(part)):
        return ""
    standings, central, local, gain, scope = found
    relative = share(abs(gain.mean), local.score.mean)
    said = (
        f"the best {standings.scale.words} is {number(central.score.mean)} centrally against "
        f"{number(local.score.mean)} locally, a difference of "
        f"{standings.scale.with_unit(interval(gain))}{f' ({relative})' * bool(relative)}."
    )
    if is_network(part.suite, standings.point):
        lows = " and ".join(low_rate(row.cell) for row in (central, local))
        said += f" With those entries, the users' 5th percentiles are {lows} bit/s/Hz."
        said += f" {_POWER_TOO}"
    return capitalised(f"{scope}: {said}" if scope else said)


def worth_of_cooperation(parts: list[Contests]) -> list[str]:
    """For the first screen. Several parts share one sentence, and each has its own below."""
    if len(parts) == 1:
        return list(filter(None, [worth_in(parts[0])]))
    clauses = []
    for standings, _, local, gain, scope in filter(None, map(_worth, parts)):
        size = share(abs(gain.mean), local.score.mean) or number(abs(gain.mean))
        side = "better" if standings.sign * gain.mean >= 0 else "worse"
        is_clear = gain.ci_low > 0 or gain.ci_high < 0
        doubts = ", ".join(filter(None, [scope, "not significantly" * (not is_clear)]))
        clauses.append(f"{size} {side} in “{standings.suite.title}”{f' ({doubts})' * bool(doubts)}")
    said = "Against the best local entry, the best central one is {}."
    caution = [_POWER_TOO] * any(has_network(part.suite) for part in parts)
    return [said.format(listed(clauses, len(clauses))), *caution] if clauses else []
