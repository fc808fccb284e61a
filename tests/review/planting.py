"""Plants errors in a month-end file, and works out by plain arithmetic what each should cost."""

import csv
import random
from collections import Counter, defaultdict
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction
from math import floor

CENT = Decimal("0.01")
HEADER = [
    *("Ledger", "Name of Ledger", "Role", "Other-CUID", "Transaction ID", "ISIN", "Trade Type", "Account"),
    *("Net Amount", "CUR", "Status", "Trade Date", "Value Date", "Fail Fee Rate", "Fail Fee"),
    *("SMTR INTL A/C", "ACCPTR INTL A/C"),
]
ID, FEE, NET, RATE, SUBTOTAL = (
    "Transaction ID",
    "Fail Fee",
    "Net Amount",
    "Fail Fee Rate",
    "Month-end Fail Fee",
)


def amount(text):
    return Decimal(text.replace("$", "").replace(",", ""))


def money(value):
    return f"{'-' if value < 0 else ''}${abs(value):,.2f}"


def fee(proceeds, bps_days, day_count=365):
    return Decimal(floor(Fraction(proceeds) * bps_days / (100 * day_count) + Fraction(1, 2))) * CENT


def rate(bps_days, day_count=365):
    return f"{(Decimal(bps_days) / (10_000 * day_count)).quantize(Decimal('1E-7'), ROUND_HALF_UP):f}"


def row(trade="T1", role="S", proceeds="34113437.50", bps_days=50, **cells):
    """A right row of Appendix 1's ledger, unless `cells` say otherwise."""
    due = fee(Decimal(proceeds), bps_days)
    values = ["PTM20", "Post Trade Mod Inc", role, "TATI", trade, "CA135087J397", "C", "GA"]
    values += [money(Decimal(proceeds)), "CAD", "C", "20210520", "20210525", rate(bps_days)]
    made = dict(zip(HEADER, [*values, money(due if role == "B" else -due), "", ""], strict=True))
    names = {
        "fee": FEE,
        "rate": RATE,
        "isin": "ISIN",
        "other": "Other-CUID",
        "ledger": "Ledger",
        "cur": "CUR",
    }
    names |= {"due": "Value Date", "traded": "Trade Date", "status": "Status", "net": NET}
    names |= {"submitter": "SMTR INTL A/C", "acceptor": "ACCPTR INTL A/C"}
    return made | {names[name]: value for name, value in cells.items()}


def read(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def write(path, rows, header=HEADER):
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, header)
        writer.writeheader()
        writer.writerows(rows)
    return path


def write_month(path, rows, slips=None):
    """With a subtotal after each counterparty and currency, out by what `slips` has for it."""
    groups, lines = defaultdict(list), []
    for each in rows:
        groups[each["Other-CUID"], each["CUR"]].append(each)
    for key, group in sorted(groups.items()):
        total = sum(amount(each[FEE]) for each in group) + (slips or {}).get(key, 0)
        kept = {name: group[0][name] for name in ("Ledger", "Name of Ledger", "Other-CUID", "CUR")}
        lines += [*group, kept | {SUBTOTAL: money(total)}]
    return write(path, lines, [*HEADER, SUBTOTAL])


def plant(source, target, seed):
    """One error of each kind, each in a trade of its own. Returns the sorted (kind, ID, difference) due."""
    rng = random.Random(seed)
    rows = [each for each in read(source) if each[ID]]
    runs = Counter(each[ID] for each in rows)
    spent, due = set(), []

    def pick(fits=lambda _: True):
        chosen = rng.choice([r for r in rows if r[ID] not in spent and abs(amount(r[FEE])) > 100 and fits(r)])
        spent.add(chosen[ID])
        return chosen

    def basis(each):
        return round(Decimal(each[RATE]) * 3_650_000)

    def printed(each):
        return (amount(each[NET]) * Decimal(each[RATE])).quantize(CENT, ROUND_HALF_UP)

    def change(kind, each, size, **cells):
        before = amount(each[FEE])
        each.update(cells, **{FEE: money(size if cells.get("Role", each["Role"]) == "B" else -size)})
        due.append((kind, each[ID], amount(each[FEE]) - before))

    each = pick(lambda r: runs[r[ID]] > 2 and basis(r) == 150)
    change("rate_or_days", each, fee(amount(each[NET]), 50), **{RATE: rate(50)})
    rows.remove(each := pick(lambda r: runs[r[ID]] > 1))
    due.append(("missing_in_theirs", each[ID], -amount(each[FEE])))
    each = pick()
    rows.insert(rows.index(each), dict(each))
    due.append(("duplicate", each[ID], amount(each[FEE])))
    each = pick(lambda r: r[ID][:-3] + "99X" not in runs)
    rows.insert(rows.index(each), each | {ID: each[ID][:-3] + "99X"})
    due.append(("missing_in_ours", each[ID][:-3] + "99X", amount(each[FEE])))
    each = pick(lambda r: len({x["Role"] for x in rows if x[ID] == r[ID]}) == 1)
    change("wrong_role", each, abs(amount(each[FEE])), Role="B" if each["Role"] == "S" else "S")
    each = pick()
    other = rng.choice(sorted({r["Other-CUID"] for r in rows} - {each["Other-CUID"]}))
    change("counterparty", each, abs(amount(each[FEE])), **{"Other-CUID": other})
    proceeds = amount((each := pick())[NET]) + 900_000
    change("proceeds", each, fee(proceeds, basis(each)), **{NET: money(proceeds)})
    each = pick(lambda r: abs(printed(r) - abs(amount(r[FEE]))) > CENT)
    change("printed_rate", each, printed(each))
    each = pick(lambda r: printed(r) != abs(amount(r[FEE])) - CENT)
    change("rounding", each, abs(amount(each[FEE])) - CENT)
    each = pick()
    write_month(target, rows, {(each["Other-CUID"], each["CUR"]): Decimal("90.00")})
    due.append(("subtotal", "", Decimal("90.00")))
    return sorted((kind, trade.removeprefix("'"), difference) for kind, trade, difference in due)


def listed(result):
    return sorted((each.kind, each.transaction_id or "", each.difference) for each in result.breaks)
