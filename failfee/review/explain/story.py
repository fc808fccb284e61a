"""The sentences in which `explain` tells one day of a trade."""

from collections.abc import Mapping
from datetime import datetime
from fractions import Fraction
from typing import Any

from failfee.domain.clock import TORONTO
from failfee.domain.figures import Figures
from failfee.domain.money import BPS_IN_ONE, bps_to_pct, percent, pretty, round_half_up
from failfee.domain.outcomes import OUTCOMES
from failfee.price.fee import printed_rate
from failfee.review.fees.rows import counted
from failfee.rules.calendar import Calendar
from failfee.rules.file import Rules
from failfee.rules.terms import Terms
from failfee.store.history import History
from failfee.store.records import Entry, Revision

Row = Mapping[str, Any]

_RULES = {
    "out_of_scope": "{isin} is not a Government of Canada bond or bill, so the fee does not apply",
    "not_dvp": "Only a delivery against payment is charged, and this one is {not_dvp}",
    "deleted": "The trade was deleted. A deleted trade is not charged, but the fees of earlier days stand",
    "not_due": "The trade was not due until {value_date}",
    "novated": "The trade was novated to CDCC, whose net instruction settles in its place",
    "settled_earlier": "The trade had settled on an earlier day",
    "settled": "The trade settled on time",
    "disputed": "The trade failed, but one side does not know it (status DK), so it is not charged",
    "unconfirmed_by_buyer": "The buyer had not confirmed the trade, so its fail is not charged",
    "buyer_hold": "The trade failed because the buyer held it back, so the seller is not charged",
    "buyer_funds": "The trade failed because the buyer lacked funds, and such a fail is not charged",
    "unconfirmed_by_seller": "The seller had not confirmed the trade, so the seller is charged for the fail",
    "seller_hold": "The trade failed because the seller held it back, so the seller is charged",
    "covered": "The trade failed, but the seller held enough to deliver it, so it is not charged",
    "seller_short": "The trade failed because the seller was short of the security, so the seller is charged",
}


def par(cents: int) -> str:
    return pretty(cents).removesuffix(".00")


def trade(row: Row) -> str:
    return (
        f"{row['seller_cuid']} was to deliver {par(row['par_cents'])} par of {row['isin']} to"
        f" {row['buyer_cuid']} for {pretty(row['net_amount_cents'])} {row['currency']},"
        f" due {row['value_date']}."
    )


def amendment(was: Row, now: Row) -> str:
    def shown(name: str, value: Any) -> str:
        if value is None:
            return "blank"
        if name.endswith("_at"):
            return f"{datetime.fromisoformat(value).astimezone(TORONTO):%Y-%m-%d %H:%M:%S}"
        return pretty(value) if name.endswith("_cents") else str(value)

    return " ".join(
        f"Its {name.removesuffix('_cents')} is {shown(name, now[name])},"
        f" where the extract has {shown(name, was[name])}."
        for name in now
    )


def deadline(row: Row) -> str:
    """Say when the trade was due and what was delivered. `row` is screened, and has its `deadline`."""
    kind = "cleared through CDCC" if row["is_ccp"] else "bilateral"
    due = f"{_clock(row['deadline'])} Toronto time, as the trade is {kind}."
    if (settled := row["settled_at"]) is not None:
        same_day = settled.astimezone(TORONTO).date() == row["business_date"]
        on = "" if same_day else f" on {settled.astimezone(TORONTO).date()}"
        late = ", too late" if settled > row["deadline"] else ""
        due += f" It shows a settlement at {_clock(settled)}{on}{late}."
    if (part := row["settled_par_cents"]) and part < row["par_cents"]:
        return f"{due} {par(part)} was delivered in time, and {par(row['par_cents'] - part)} was not."
    if settled is None and row["outcome"] != "settled":
        return f"{due} Nothing was delivered by then."
    return due


def rule(row: Row, outcome: str) -> str:
    not_dvp = "for no money" if row["delivery"] == "DVP" else row["delivery"]
    sentence = _RULES[outcome].format(**row, not_dvp=not_dvp)
    if outcome == "settled" and row["value_date"] < row["business_date"]:
        sentence = "The trade was overdue, and settled by this day's deadline"
    return f"{sentence} (rule {OUTCOMES.index(outcome) + 1}, {outcome})."


def allocation(fail: Row, terms: Terms) -> str | None:
    """Say how the seller's position was shared, where that decided the day."""
    seller, held, left = fail["seller_cuid"], fail["position_cents"], fail["position_left_cents"]
    if held is None:
        stated = fail["outcome"] == "seller_short"
        return (
            "The extract gives lack of securities as the reason, so no position was looked at."
            if stated
            else None
        )
    if not held:
        return f"{seller} had no position in the security at the deadline, or none was supplied."
    told = f"{seller} held {par(held)} at the deadline."
    if left < held:
        told += (
            f" Deliveries ahead of this one took {par(held - left)}, which left {par(left)}"
            " (CDCC's go first, then the largest, then the earliest entered)."
        )
    failed, charged = fail["failed_par_cents"], fail["charged_par_cents"]
    if not charged:
        return f"{told} That covers all {par(failed)}."
    if charged < failed:
        return (
            f"{told} That is too little for all {par(failed)}, but a CDCC delivery settles in parts of"
            f" {par(terms.partial_increment * 100)}: {par(failed - charged)} is covered"
            f" and {par(charged)} is charged."
        )
    why = (
        "no part was left for it"
        if fail["clearing"] == "ccp"
        else "a bilateral trade is never covered in part"
    )
    return f"{told} That is too little for {par(failed)}, and {why}."


def rate(revision: Revision, figures: Figures, rules: Rules, history: History) -> str:
    terms = rules.on(revision.day)
    reading, charged = figures.reading, f"{figures.fee_rate_bps} bp a year"
    target = f"the Bank of Canada's target was {bps_to_pct(reading.target_bps or 0)}%"
    if reading.dynamic:
        topped = terms.total_incentive_bps - (reading.target_bps or 0)
        sum_ = f"{terms.total_incentive_bps} bp less the target is {topped} bp"
        floor = ", so the floor applies" if topped < terms.floor_bps else ""
        return f"{charged}. {_since(revision, terms, history)} On this day {target}, and {sum_}{floor}."
    ruled_out = terms.why_not_dynamic(reading.target_bps)
    if ruled_out == "stage":
        why = f"there is no dynamic component in the trial ({terms.stage})"
    elif ruled_out == "off":
        why = "the rules turn the dynamic component off"
    elif ruled_out == "target":
        limit = bps_to_pct(terms.dynamic_below_target_bps)
        why = f"{target}, and the dynamic component needs it below {limit}%"
    elif rules.own_cuid and not reading.published:
        why = "a participant's own fail rate cannot start the dynamic component, and none was published"
    else:
        average = "was not known yet" if reading.average is None else f"was {percent(reading.average)}%"
        why = (
            f"the dynamic component starts on the day after the {terms.window_days}-day average"
            f" fail rate reaches {bps_to_pct(terms.activation_bps)}% with the target low,"
            f" and on this day the average {average}{_whose_rate(figures)}"
        )
    return f"{charged}, the floor: {why}."


def _whose_rate(figures: Figures) -> str:
    return f" (from {firm}'s own trades, so no market rate)" if (firm := figures.own_rate_of) else ""


def _since(revision: Revision, terms: Terms, history: History) -> str:
    if terms.dynamic == "on":
        return "The rules turn the dynamic component on, following a market notice."
    start = revision.day
    for day in sorted((day for day in history.revisions if day < revision.day), reverse=True):
        earlier = history.as_of(day, revision.entry.seq) or history.current(day)
        if not earlier or not earlier.figures:
            continue
        reading = earlier.figures.reading
        if not reading.dynamic:
            on = f"The dynamic component has been on since {start}"
            if reading.eligible and reading.level == "activation":
                reached = f"{percent(reading.average)}% on {day}{_whose_rate(earlier.figures)}"
                return f"{on}, because the average fail rate reached {reached}."
            return f"{on}, following a market notice."
        start = day
    return f"The dynamic component was already on by {start}, the first day booked."


def days(fail: Row, calendar: Calendar) -> str:
    following = calendar.next_business_day(fail["business_date"])
    return (
        f"{counted(fail['days'], 'calendar day')}, up to the next business day, {following:%A} {following}."
    )


def arithmetic(fail: Row) -> list[str]:
    proceeds, fee = fail["proceeds_cents"], fail["fee_cents"] + fail["waived_fee_cents"]
    bp_days, day_count = fail["fee_rate_bps"] * fail["days"], fail["day_count"]
    exact = round_half_up(Fraction(proceeds * bp_days, 100 * BPS_IN_ONE * day_count), 6)
    told = []
    if fail["charged_par_cents"] != fail["par_cents"]:
        told.append(
            f"Proceeds: {pretty(fail['net_amount_cents'])} × {par(fail['charged_par_cents'])} charged /"
            f" {par(fail['par_cents'])} par = {pretty(proceeds)}."
        )
    told.append(
        f"{pretty(proceeds)} × {bps_to_pct(fail['fee_rate_bps'])}% × {fail['days']}/{day_count} = {exact:,f},"
        f" rounded to {pretty(fee)}."
        f" Files print the rate as {printed_rate(bp_days, day_count):f}, for display only."
    )
    return told


def payment(fail: Row) -> str:
    if fail["waived"]:
        return f"Nothing: the fee of {pretty(fail['waived_fee_cents'])} is waived."
    told = (
        f"{fail['seller_cuid']} (ledger {fail['seller_ledger']}) owes {fail['buyer_cuid']}"
        f" (ledger {fail['buyer_ledger']}) {pretty(fail['fee_cents'])} {fail['currency']}."
    )
    return (
        told if fail["exchanged"] else f"{told} In this stage of the trial it is indicative: no money moves."
    )


def state(fail: Row | None) -> str:
    """Say in a few words what a revision made of the trade."""
    if fail is None:
        return "no fail"
    if fail["waived"]:
        return f"{pretty(fail['waived_fee_cents'])} waived"
    if not fail["charged_par_cents"]:
        return f"{fail['outcome']}, no fee"
    parties = f"from {fail['seller_ledger']} to {fail['buyer_ledger']}"
    return f"{pretty(fail['fee_cents'])} {fail['currency']} {parties}"


def recorded(entry: Entry) -> str:
    when = datetime.fromisoformat(entry.recorded_at).astimezone(TORONTO)
    return f"on {when:%Y-%m-%d} by {entry.recorded_by}" + (f' ("{entry.reason}")' if entry.reason else "")


def _clock(instant: datetime) -> str:
    local = instant.astimezone(TORONTO).time()
    return local.isoformat("auto" if local.second or local.microsecond else "minutes")
