"""Which breaks the adjustments of later months have mended."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence

from failfee.review.register.model import Adjustment, KnownBreak

_BreakKey = Callable[[KnownBreak], Hashable]
_AdjustmentKey = Callable[[Adjustment], Hashable]


def _facts(*names: str) -> _BreakKey:
    return lambda known: tuple(known.facts.get(name) for name in names)


def _fields(*names: str) -> _AdjustmentKey:
    return lambda adjustment: tuple(getattr(adjustment, name) for name in names)


_TRADE_DAY = ("transaction_id", "business_date")
_GROUPS: tuple[tuple[_BreakKey, _AdjustmentKey], ...] = (
    (_facts(*_TRADE_DAY, "role"), _fields(*_TRADE_DAY, "role")),
    (_facts(*_TRADE_DAY), _fields(*_TRADE_DAY)),
    (_facts("transaction_id", "role"), _fields("transaction_id", "role")),
    (_facts("transaction_id"), _fields("transaction_id")),
)
"""The groups in which differences and adjustments are added up, narrowest first."""


def merged(known: Sequence[Adjustment], given: Sequence[Adjustment]) -> list[Adjustment]:
    """Lay a file's adjustments over those known. They replace the same ledger's for the same month."""
    replaced = {(each.ledger, each.month) for each in given if each.month}
    kept = [each for each in known if (each.ledger, each.month) not in replaced]
    both = [*kept, *given]
    dated = {each._replace(month=None) for each in both if each.month}
    return sorted({each for each in both if each.month or each not in dated}, key=repr)


def mended(breaks: Iterable[KnownBreak], adjustments: Iterable[Adjustment]) -> set[str]:
    """Return the IDs of the breaks that adjustments bring to zero. No adjustment is used twice."""
    offered: dict[Hashable, list[Adjustment]] = defaultdict(list)
    for adjustment in adjustments:
        offered[adjustment.ledger, adjustment.business_date[:7], adjustment.currency].append(adjustment)
    waiting: dict[Hashable, list[KnownBreak]] = defaultdict(list)
    for known in breaks:
        if known.cents and (key := (known.ledger, known.month, known.facts.get("currency"))) in offered:
            waiting[key].append(known)
    return {each for key, group in waiting.items() for each in _mended_within(group, offered[key])}


def _mended_within(breaks: list[KnownBreak], adjustments: list[Adjustment]) -> set[str]:
    done: set[str] = set()
    for break_key, adjustment_key in _GROUPS:
        sums: dict[Hashable, int] = defaultdict(int)
        for adjustment in adjustments:
            sums[adjustment_key(adjustment)] += adjustment.adjustment_cents
        groups: dict[Hashable, list[KnownBreak]] = defaultdict(list)
        for known in breaks:
            if known.id not in done:
                groups[break_key(known)].append(known)
        used = {key for key, group in groups.items() if sums.get(key) and _cancel(group, sums[key])}
        done |= {known.id for key in used for known in groups[key]}
        adjustments = [each for each in adjustments if adjustment_key(each) not in used]
    # What is left may be one day of a trade that is wrong on several, or a trade known by our reference only.
    left: dict[int, list[KnownBreak]] = defaultdict(list)
    for known in breaks:
        if known.id not in done:
            left[-known.cents].append(known)
    for adjustment in adjustments:
        candidates = left[adjustment.adjustment_cents]
        if match := next((known for known in candidates if _is_about(adjustment, known)), None):
            candidates.remove(match)
            done.add(match.id)
    return done


def _cancel(breaks: list[KnownBreak], adjusted_cents: int) -> bool:
    """Whether an amount brings some breaks to zero. Breaks of different days must not offset each other."""
    one_way = len({known.cents > 0 for known in breaks}) == 1
    one_day = len({known.facts.get("business_date") for known in breaks}) == 1
    return (one_way or one_day) and sum(known.cents for known in breaks) + adjusted_cents == 0


def _is_about(adjustment: Adjustment, known: KnownBreak) -> bool:
    facts = known.facts
    if "transaction_id" in facts:
        days = {day for sighting in known.sightings.values() for day in sighting.days}
        on_that_day = not days or adjustment.business_date in days
        return on_that_day and bool(facts["transaction_id"] == adjustment.transaction_id)
    details = (facts.get("business_date"), facts.get("isin"), facts.get("counterparty"))
    return details == (adjustment.business_date, adjustment.isin, adjustment.other_cuid)
