"""Every figure of a page, exact and in no language. For a ledger, nothing in it is anyone else's."""

from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from itertools import groupby

import polars as pl

from failfee.assess.trigger import obstacle
from failfee.domain.errors import WrongUsage, suggestion
from failfee.domain.schemas import EXCEPTIONS, summed, total
from failfee.home.booking.months import last_business_day, month_end, month_statement
from failfee.home.reference import Reference, stored_participants, stored_rules
from failfee.home.results import day_summary
from failfee.insight.page.audience import Audience
from failfee.insight.page.breakdowns import Group, Watched, breakdowns, watched
from failfee.insight.page.corrections import Corrections, corrections
from failfee.price.fails import IS_BILLED
from failfee.publish.monthly import Statement
from failfee.publish.netting import gross
from failfee.store.history import month_of
from failfee.store.records import Revision
from failfee.store.store import Store

c = pl.col

CHARTED = timedelta(days=91)
"""The rates are drawn for a quarter, since a month is too short to show a ten-day average turning."""


@dataclass(frozen=True)
class Rates:
    """What is public about a day."""

    day: date
    stage: str
    fail_rate_pct: Decimal | None
    published: bool
    average_pct: Decimal | None
    window_days: int
    warning_pct: Decimal
    activation_pct: Decimal
    level: str
    target_pct: Decimal | None
    dynamic: bool
    fee_rate_bps: int
    one_firm: bool
    """The fail rate comes from one firm's trades."""
    obstacle: str | None
    """Why the average cannot start the dynamic fee, as a code of `assess.trigger.Obstacle`."""


@dataclass(frozen=True)
class Facts:
    month: str
    ledger: str | None
    name: str | None
    closed: bool
    complete: bool
    stages: list[str]
    days: list[Rates]
    """The month's booked days."""
    charted: list[Rates]
    latest: Rates | None
    """The home's last booked day, which may be long after the month."""
    corrected_rates: dict[date, Rates]
    """Days of a closed month whose public rates have changed since."""
    fees_cents: dict[str, int]
    daily_cents: dict[date, dict[str, int]]
    currencies: list[str]
    fails: int
    charged: int
    failed_par_cents: int
    nets: pl.DataFrame
    counterparties: pl.DataFrame
    """A ledger's rows of bilateral.csv."""
    breakdowns: dict[str, list[Group]]
    watched: list[Watched]
    corrections: Corrections
    chain_head: str | None


def gather(store: Store, month: str, ledger: str | None) -> Facts:
    history, head = store.history, store.history.head
    billed, reference = month_statement(store, month), Reference.of(store)
    audience = Audience(None if ledger is None else _known_ledger(store, ledger, billed))
    code, end = audience.ledger, month_end(month)
    charted = {day: history.billed(day) for day in sorted(history.revisions) if end - CHARTED < day <= end}
    revisions = {day: revision for day, revision in charted.items() if revision and revision.figures}
    own_days = [revision for day, revision in revisions.items() if month_of(day) == month]
    days, current = _rates(store, own_days), list(history.days().values())
    now = _rates(store, [revision for revision in current if month_of(revision.day) == month])
    fails = audience.own(billed.fails)
    nets = billed.nets.filter(c.ledger == code) if code else billed.nets
    closed = month <= (history.closed_through or "")
    return Facts(
        month=month,
        ledger=code,
        name=code and (billed.participants.names.get(code) or reference.latest_participants.names.get(code)),
        closed=closed,
        complete=closed
        or (bool(days) and days[-1].day >= last_business_day(month, reference.rules.calendar)),
        stages=list(dict.fromkeys(day.stage for day in days)) or [reference.rules.on(end).stage],
        days=days,
        charted=_rates(store, list(revisions.values())),
        latest=next(iter(_rates(store, current[-1:])), None),
        corrected_rates={rates.day: rates for rates in now if rates not in days},
        fees_cents=dict(nets.group_by("currency").agg(summed(c.payable_cents)).sort("currency").rows()),
        daily_cents={
            day: audience.totals(rows, "fee_cents")
            for (day,), rows in fails.partition_by("business_date", as_dict=True).items()
        },
        currencies=sorted(set(fails.filter(IS_BILLED)["currency"].unique())) or ["CAD"],
        fails=fails.height,
        charged=fails.filter(IS_BILLED).height,
        failed_par_cents=total(fails["failed_par_cents"]),
        nets=nets,
        counterparties=gross(billed.billed.filter(c.ledger == (code or "")), "other_cuid", "currency"),
        breakdowns=breakdowns(fails, audience),
        watched=watched(_exceptions(store, own_days, audience)),
        corrections=corrections(store, billed, audience),
        chain_head=None if code else head,
    )


def _rates(store: Store, revisions: list[Revision]) -> list[Rates]:
    found = []
    for revision in revisions:
        if revision.figures:
            rules = stored_rules(store, revision.rules)
            terms, reading = rules.on(revision.day), revision.figures.reading
            own_rates = bool(rules.own_cuid) and not reading.published
            blocked = obstacle(terms, reading.target_bps, dynamic=reading.dynamic, own_rates=own_rates)
            day = day_summary(revision.day, revision.figures, terms)
            found.append(
                Rates(
                    day=revision.day,
                    stage=day.stage,
                    fail_rate_pct=day.fail_rate_pct,
                    published=day.fail_rate_published,
                    average_pct=day.moving_average_pct,
                    window_days=terms.window_days,
                    warning_pct=day.warning_pct,
                    activation_pct=day.activation_pct,
                    level=day.level,
                    target_pct=day.target_pct,
                    dynamic=day.dynamic,
                    fee_rate_bps=day.fee_rate_bps,
                    one_firm=bool(revision.figures.own_rate_of),
                    obstacle=blocked.code if blocked else None,
                )
            )
    return found


def _exceptions(store: Store, revisions: list[Revision], audience: Audience) -> pl.DataFrame:
    """Return the exceptions that the audience may see, by the ledgers that CUIDs had on each day."""
    found = [EXCEPTIONS.to_frame()]
    for listed, same in groupby(revisions, key=lambda revision: revision.participants_document):
        own = audience.own_exceptions(store.exceptions(*same), stored_participants(store, listed))
        found.append(own.select(EXCEPTIONS.names()))
    return pl.concat(found)


def _known_ledger(store: Store, ledger: str, billed: Statement) -> str:
    """A ledger with no fails still gets its statement, if it is listed or has ever failed."""
    code = ledger.strip().upper()
    known = {*billed.participants.names, *Reference.of(store).latest_participants.names}
    if code not in known:
        known |= set(store.database.ledgers_billed()["ledger"])
    if code not in known:
        hint = suggestion(code, sorted(known)) if known else "none is listed, and none has had a fail"
        raise WrongUsage(f"no participant has the ledger {ledger!r}; {hint}")
    return code
