"""A run's bridges, by ledger and by day, so that a month can be added up from runs on single days."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import polars as pl

from failfee.domain.money import dollars
from failfee.domain.schemas import summed
from failfee.review.breaks.model import CAUSES, EXPLAINED, Bridge, Step
from failfee.review.breaks.results import Reconciliation
from failfee.review.register.model import Part, StoredBridge

c = pl.col

_Key = tuple[str, str | None, str]
"""A ledger, a day or None, and a currency."""


def parts_by_ledger(
    ledgers: Sequence[str],
    days: list[str],
    found: pl.DataFrame,
    theirs: pl.DataFrame,
    result: Reconciliation | None,
) -> dict[str, list[Part]]:
    """Split a run's bridges as finely as its rows allow. `result` is None for `validate`."""
    whole = [_stored(bridge) for bridge in result.bridges] if result else []
    frames = (found, theirs, result.ours) if result else (found, theirs)
    by_day = len(days) > 1 and not any(frame["business_date"].has_nulls() for frame in frames)
    if result and len(ledgers) == 1 and not by_day:
        return {ledgers[0]: [Part(days, whole)]}
    split = _split(ledgers[0], by_day, found, theirs, result)
    if result and _ends(added_up(split.values())) != _ends(whole):
        # Its totals are not the sums of rows, as with a net.csv.
        return {ledger: [Part(days, whole if len(ledgers) == 1 else [])] for ledger in ledgers}
    parts: dict[str, list[Part]] = {}
    for ledger in ledgers:
        own: dict[str | None, list[StoredBridge]] = {day: [] for day in days} if by_day else {None: []}
        for (whose, day, _), bridge in split.items():
            if whose == ledger:
                own.setdefault(day, []).append(bridge)
        parts[ledger] = [Part([day] if day else days, bridges) for day, bridges in own.items()]
    return parts


def _split(
    first_ledger: str, by_day: bool, found: pl.DataFrame, theirs: pl.DataFrame, result: Reconciliation | None
) -> dict[_Key, StoredBridge]:
    day = c.business_date if by_day else pl.lit(None).alias("business_date")
    keys = (c.ledger.fill_null(first_ledger), day.cast(pl.String), c.currency)

    def sums(rows: pl.DataFrame, column: str) -> Counter[_Key]:
        grouped = rows.drop_nulls("currency").group_by(keys).agg(summed(c(column)))
        return Counter({(ledger, day, currency): cents for ledger, day, currency, cents in grouped.rows()})

    steps: dict[_Key, list[tuple[str, int, int]]] = defaultdict(list)
    grouped = found.drop_nulls("currency").group_by(*keys, "kind").agg(pl.len(), summed(c.difference_cents))
    for ledger, on, currency, *step in grouped.sort("kind").rows():
        steps[ledger, on, currency].append(tuple(step))
    # A month-end file bills its subtotals, whatever its rows add up to.
    subtotals = found.filter(c.kind == "subtotal")
    in_theirs = c.file.is_in(theirs["file"].unique().implode())
    billed = sums(theirs, "fee_cents")
    billed.update(sums(subtotals.filter(in_theirs), "difference_cents"))
    booked = sums(result.ours, "fee_cents") if result else Counter()
    booked.subtract(sums(subtotals.filter(~in_theirs), "difference_cents"))
    kinds = [step.kind for bridge in result.bridges for step in bridge.steps] if result else []
    explained = next((kind for kind in kinds if kind in EXPLAINED), "within_tolerance")
    made = {}
    for key in sorted({*steps, *billed, *booked}, key=str):
        agreed = billed[key] - sum(cents for _, _, cents in steps[key])
        ours = booked[key] if result else agreed
        rest = [(explained, 1, agreed - ours)] if agreed != ours else []
        made[key] = StoredBridge(key[2], ours, [*steps[key], *rest], billed[key])
    return made


def _ends(bridges: Iterable[StoredBridge]) -> list[tuple[str, int, int]]:
    return [(bridge.currency, bridge.ours, bridge.theirs) for bridge in bridges]


def _stored(bridge: Bridge) -> StoredBridge:
    steps = [(step.kind, step.count, int(step.difference * 100)) for step in bridge.steps]
    return StoredBridge(bridge.currency, int(bridge.ours * 100), steps, int(bridge.theirs * 100))


def added_up(bridges: Iterable[StoredBridge]) -> list[StoredBridge]:
    """Return one bridge for each currency."""
    by_currency: dict[str, list[StoredBridge]] = defaultdict(list)
    for bridge in bridges:
        by_currency[bridge.currency].append(bridge)
    made = []
    for currency, parts in sorted(by_currency.items()):
        steps: dict[str, tuple[int, int]] = {}
        for kind, count, cents in (step for part in parts for step in part.steps):
            so_far = steps.get(kind, (0, 0))
            steps[kind] = (so_far[0] + count, so_far[1] + cents)
        listed = [(kind, *steps[kind]) for kind in dict.fromkeys([*CAUSES, *steps]) if kind in steps]
        made.append(StoredBridge(currency, sum(p.ours for p in parts), listed, sum(p.theirs for p in parts)))
    return made


def as_bridges(stored: Sequence[StoredBridge]) -> list[Bridge]:
    return [
        Bridge(
            currency,
            dollars(ours),
            [Step(kind, n, dollars(cents)) for kind, n, cents in steps],
            dollars(theirs),
        )
        for currency, ours, steps, theirs in stored
    ]
