"""`market margin`: from a table of positions to the least margin on each account."""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from pathlib import Path
from typing import Any

from failfee.domain.money import dollars, round_half_up
from failfee.market.margin.pairing import Line, least_margin
from failfee.market.margin.rates import GROUPS, RATINGS, Position, is_capped, margin_alone
from failfee.market.numbers import shown
from failfee.market.tables import Exact, Row, Tables, records
from failfee.read import Amount, Choice, Code, Column, Date, Identifier, Kind, Text, YesNo
from failfee.read.problems import Unreadable
from failfee.read.values.ambiguity import Conventions

_MOODYS = {"BAA": "BBB", "BA": "BB", "CAA": "CCC", "CA": "CC"}


class Rating(Text):
    """A long-term rating's letter grade. The article knows no notches, so `Baa1` and `BBB (low)` are BBB."""

    def read(self, text: str, conventions: Conventions) -> str:
        grade = re.sub(r" *([-+−123]|\(?(HIGH|LOW|H|L)\)?)$", "", text.upper())
        if (grade := _MOODYS.get(grade, grade)) not in RATINGS:
            raise Unreadable("not a long-term rating such as AA-, Baa1 or A (low); leave it blank if unrated")
        return grade


POSITIONS = Kind(
    "margin positions",
    [
        Column("position_id", Identifier()),
        Column("category", Choice(*GROUPS)),
        Column("maturity_date", Date()),
        Column("market_value", Amount("signed")),
        Column("form", Choice("BOND", "BILL", "COUPON", "RESIDUAL", "MBS", COUPON=["strip"]), default="BOND"),
        Column("account", Identifier(), optional=True),
        Column("holder", Choice("CLIENT", "MARKET_MAKER", "PARTICIPANT"), default="CLIENT"),
        Column("currency", Code(), default="CAD"),
        Column("issuer", Identifier(), optional=True),
        Column("rating", Rating(repeats=True), optional=True),
        Column("par", Amount("signed"), optional=True),
        *(Column(name, YesNo(), default="N") for name in ("floating", "convertible", "prepayable")),
        Column("convertible_cap", Amount(), optional=True),
        Column("rate_pct", Exact(0, 100, percent=True), optional=True),
    ],
)


def margin_report(positions_file: Path, as_of: date, *, rules_file: Path | None = None) -> dict[str, Any]:
    """The margin on each account in each currency, with the pairs that give it."""
    tables = Tables(rules_file, POSITIONS)
    rows = tables.read(positions_file, POSITIONS, unique=("position_id", "account"))
    for row in rows:
        if (row["par_cents"] or 0) < 0 < row["market_value_cents"]:
            message = "is positive, but par is negative; a short position has a negative market value"
            tables.refuse(POSITIONS, row["line"], "market_value", dollars(row["market_value_cents"]), message)
        row["par_cents"] = row["par_cents"] and abs(row["par_cents"])
    books: dict[tuple[str, str], list[Position]] = defaultdict(list)
    holders: dict[str | None, str] = {}
    for position in records(Position, rows):
        for column, value, message in _faults(
            position, as_of, holders.setdefault(position.account, position.holder)
        ):
            tables.refuse(POSITIONS, position.line, column, value, message)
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
    return {"date": as_of, "lines": lines, "totals": totals, "warnings": tables.warnings}


def _faults(position: Position, as_of: date, holder: str) -> Iterator[tuple[str, object, str]]:
    """What a rule needs and the row lacks. Guessing any of it would give a wrong margin without a word."""
    corporate = position.issuer_group in ("V", "VI")
    if position.maturity_date < as_of and position.category != "DEFAULTED":
        yield "maturity_date", position.maturity_date, f"is before {as_of}; remove the row, or correct --date"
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
