"""`market margin`: from a table of positions to the least margin on each account."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from pathlib import Path
from typing import Any

from failfee.domain.money import dollars, round_half_up
from failfee.market.margin.pairing import Line, least_margin
from failfee.market.margin.rates import Position, is_capped, margin_alone
from failfee.market.numbers import shown
from failfee.market.tables import Row, Tables, records
from failfee.read.layouts.market import MARGIN_POSITIONS, RATINGS


def margin_report(positions_file: Path, as_of: date, *, rules_file: Path | None = None) -> dict[str, Any]:
    """Work out the margin on each account in each currency, with the pairs that give it."""
    tables = Tables(rules_file)
    rows = tables.read(positions_file, MARGIN_POSITIONS, unique=("position_id", "account"))
    for row in rows:
        if (row["par_cents"] or 0) < 0 < row["market_value_cents"]:
            message = "is positive, but par is negative; a short position has a negative market value"
            tables.refuse(
                MARGIN_POSITIONS, row["line"], "market_value", dollars(row["market_value_cents"]), message
            )
        row["par_cents"] = row["par_cents"] and abs(row["par_cents"])
        if row["rating"] == "SHORT_TERM" and row["category"] in ("FOREIGN", "CORPORATE"):
            tables.warnings.add(
                f"{positions_file}, line {row['line']}: a short-term rating is none of the article's grades,"
                " so the position counts as unrated; give the issuer's long-term rating if it has one"
            )
        if row["rating"] not in RATINGS:
            row["rating"] = None
    books: dict[tuple[str, str], list[Position]] = defaultdict(list)
    holders: dict[str | None, str] = {}
    for position in records(Position, rows):
        for column, value, message in _faults(
            position, as_of, holders.setdefault(position.account, position.holder)
        ):
            tables.refuse(MARGIN_POSITIONS, position.line, column, value, message)
        books[position.account or "", position.currency].append(position)
    tables.raise_problems()

    lines, totals = [], []
    for (account, currency), held in sorted(books.items()):
        # Among equally good pairings, the one shown must not depend on the order of the rows.
        found = least_margin(sorted(held, key=lambda position: position.position_id), as_of)
        book = {"account": account or None, "currency": currency}
        lines += [book | _line(line) for line in found]
        alone = sum((margin_alone(position, as_of) for position in held), Fraction(0))
        paired = sum((line.margin for line in found), Fraction(0))
        amounts = {
            "margin_without_pairing": round_half_up(alone / 100, 2),
            "margin": round_half_up(paired / 100, 2),
        }
        totals.append(book | amounts)
    return {"date": as_of, "lines": lines, "totals": totals, "warnings": tables.warnings.as_list()}


def _faults(position: Position, as_of: date, holder: str) -> Iterator[tuple[str, object, str]]:
    """Yield the column, value and message for each fact that a rule needs and the row lacks."""
    corporate = position.issuer_group in ("V", "VI")
    if position.redeemed_on < as_of and position.category != "DEFAULTED":
        column = "call_date" if position.call_date else "maturity_date"
        yield column, position.redeemed_on, f"is before {as_of}; remove the row, or correct --date"
    if position.holder != holder:
        yield "holder", position.holder, f"is {holder} on this account's first row; an account has one holder"
    if position.category == "OTHER" and position.rate_pct is None:
        yield "rate_pct", None, "is blank; give the rate of article 7205 or 7206"
    if position.category == "FOREIGN" and not position.issuer:
        yield "issuer", None, "is blank; name the government"
    if position.convertible and not (corporate and position.form in ("BOND", "RESIDUAL")):
        yield "convertible", "Y", "applies only to a corporate bond or residual; correct it"
    needs_par = position.convertible or position.prepayable or position.halved
    if not position.par_cents:
        if needs_par or position.category == "BC_PARITY" or (corporate and position.low_rated):
            yield "par", None, "is blank or zero, but this position's margin depends on it; fill it in"
    elif is_capped(position) and position.convertible_cap_cents is None:
        yield "convertible_cap", None, "is blank; give the maximum margin of article 7213, paragraph 10"


def _line(line: Line) -> Row:
    return {
        "long": line.long and line.long.position_id,
        "short": line.short and line.short.position_id,
        "rule": line.rule,
        "market_value": dollars(line.market_value_cents),
        "rate_pct": shown(Fraction(round_half_up(line.rate * 100, 6)), 2),
        "margin": round_half_up(line.margin / 100, 2),
    }
