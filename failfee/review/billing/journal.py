"""A ledger's fees and adjustments as balanced entries for a general ledger."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path

import polars as pl

from failfee.documents.formats import choose_format
from failfee.documents.language import Language
from failfee.documents.model import Table, today
from failfee.documents.saving import save
from failfee.domain.errors import InputRefused, InvariantBroken, Problem
from failfee.domain.log import Warnings
from failfee.domain.money import dollars
from failfee.domain.schemas import summed
from failfee.domain.settings import WAIT_SECONDS
from failfee.home.results import amounts
from failfee.home.rules_in_force import rules_in_force
from failfee.publish.text import plain_amount, plain_csv
from failfee.review.fees.finding import Paths, as_paths
from failfee.review.fees.rows import totals
from failfee.review.received.bill import IS_FEE, Bill
from failfee.review.received.month import month_bill
from failfee.store.home import PathLike
from failfee.store.output_guard import check_outputs

c = pl.col

ACCOUNTS = {
    "receivable": "Fail fees receivable",
    "payable": "Fail fees payable",
    "income": "Fail fee income",
    "expense": "Fail fee expense",
    "memo": "Memo: indicative fail fees",
    "memo_offset": "Memo: indicative fail fees offset",
}
"""The accounts that `[accounts]` can replace."""


@dataclass(frozen=True)
class AccountTotal:
    account: str
    currency: str
    debit: Decimal
    credit: Decimal


@dataclass(frozen=True)
class Journal:
    """The entries that were made. In each currency the debits of the `accounts` equal their credits."""

    ledger: str | None
    period: str | None
    entries: int
    """How many fees and adjustments were posted. Each has two lines."""
    accounts: list[AccountTotal]
    totals: dict[str, Decimal]
    """By currency, the net of the fees and adjustments, indicative ones included. A credit is positive."""
    indicative: dict[str, Decimal]
    missing_days: list[date]
    files: list[Path]
    notes: list[str]


def journal(
    files: Paths = (),
    *,
    output: PathLike | None = None,
    ledger: str | None = None,
    month: str | None = None,
    lang: str = "en",
    home: PathLike | None = None,
    rules: PathLike | None = None,
    wait_seconds: int = WAIT_SECONDS,
) -> Journal:
    """Post a ledger's month-end and adjustments files or, given none, its month in a home.

    `output` is a `.csv` or `.xlsx` file, and `lang` is the language of the memos.
    """
    language, warnings = Language(lang), Warnings()
    format = choose_format(None, output, ("csv", "xlsx"))
    in_force = rules_in_force(rules, home, wait_seconds=wait_seconds)
    bill = month_bill(
        as_paths(files),
        ledger,
        month,
        in_force,
        warnings,
        home=home,
        wait_seconds=wait_seconds,
        for_posting=True,
    )
    _refuse_unknown(bill.entries)
    bill.warn_if_stage_unset(in_force.rules, warnings)
    lines = _lines(bill.entries, {**ACCOUNTS, **in_force.rules.accounts}, language)
    if totals(lines, "debit_cents") != totals(lines, "credit_cents"):
        raise InvariantBroken("the journal's debits do not equal its credits, so nothing was written")
    written = {} if output is None else {Path(output): _content(lines, format, language)}
    check_outputs(written, [*bill.files, in_force.path], home=home)
    save(written, warnings)
    return _result(bill, lines, list(written), warnings)


def _refuse_unknown(entries: pl.DataFrame) -> None:
    """Refuse an entry whose month or stage is not known, since those decide its date and accounts."""
    faults = {
        "month": "does not say which month it is for; put the month in its name, or give --month",
        "exchanged": "does not date its fees, and the stage changed during their period, so some may be"
        " indicative; give the daily files too",
    }
    for column, message in faults.items():
        if files := entries.filter(c(column).is_null())["file"].unique().sort().to_list():
            raise InputRefused(Problem.about(file, message) for file in files)


def _lines(entries: pl.DataFrame, accounts: Mapping[str, str], language: Language) -> pl.DataFrame:
    """Make a debit and a credit of each entry, dated at the end of the month whose bill carries it."""
    # An adjustment goes to the accounts of the fee that it corrects, so a refund lowers the expense.
    by_sign = pl.when(c.fee_cents < 0).then(pl.lit("S")).otherwise(pl.lit("B"))
    side = pl.when(IS_FEE).then(by_sign).otherwise(c.role.fill_null(by_sign))

    def account(memo: str, seller: str, buyer: str) -> pl.Expr:
        real = pl.when(side == "S").then(pl.lit(accounts[seller])).otherwise(pl.lit(accounts[buyer]))
        return pl.when(c.exchanged).then(real).otherwise(pl.lit(accounts[memo]))

    result, balance = account("memo", "expense", "income"), account("memo_offset", "payable", "receivable")
    entries = (
        entries.filter(c.fee_cents != 0)
        .sort("month", ~IS_FEE, "currency", "transaction_id", "role", maintain_order=True)
        .with_row_index("number")
    )

    month_end = (c.month + "-01").str.to_date("%Y-%m-%d").dt.month_end()

    def leg(account: pl.Expr, amount: str) -> pl.DataFrame:
        return entries.select(
            "number",
            month_end.alias("date"),
            account.alias("account"),
            "currency",
            c.fee_cents.abs().alias(amount),
            reference=pl.coalesce("transaction_id", "reference", "month"),
            memo=_memo(side, language),
        )

    debits = leg(pl.when(c.fee_cents < 0).then(result).otherwise(balance), "debit_cents")
    credits = leg(pl.when(c.fee_cents < 0).then(balance).otherwise(result), "credit_cents")
    lines = pl.concat([debits, credits], how="diagonal").sort("number", maintain_order=True)
    return lines.select("date", "account", "currency", "debit_cents", "credit_cents", "reference", "memo")


def _memo(side: pl.Expr, language: Language) -> pl.Expr:
    keys = [f"memo_{entry}_{role}" for entry in ("fee", "adjustment") for role in "SB"]
    what = pl.format("memo_{}_{}", c.entry, side).replace({key: language.say(key) for key in keys})
    day = c.business_date.cast(pl.String).fill_null(c.month)
    text = pl.concat_str(what, day, c.ledger, c.isin, c.other_cuid, separator=", ", ignore_nulls=True)
    mark = f"{language.say('memo_entry')}. {language.say('trial_whole')}. "
    return pl.when(c.exchanged).then(text).otherwise(mark + text)


def _content(lines: pl.DataFrame, format: str, language: Language) -> bytes:
    if format == "csv":
        return plain_csv(lines)
    from failfee.documents.workbook import bare_workbook

    rows = lines.with_columns(plain_amount(c("debit_cents", "credit_cents")))
    headings = [name.removesuffix("_cents") for name in lines.columns]
    return bare_workbook(Table(language.say("journal"), headings, rows.rows()), today())


def _result(bill: Bill, lines: pl.DataFrame, files: list[Path], warnings: Warnings) -> Journal:
    sums = lines.group_by("account", "currency").agg(summed(c("debit_cents", "credit_cents")))
    return Journal(
        ledger=bill.ledger,
        period=bill.coverage.title,
        entries=lines.height // 2,
        accounts=[
            AccountTotal(account, currency, dollars(debit), dollars(credit))
            for account, currency, debit, credit in sums.sort("currency", "account").iter_rows()
        ],
        totals=amounts(totals(bill.entries)),
        indicative=amounts(totals(bill.entries.filter(~c.exchanged))),
        missing_days=bill.coverage.missing,
        files=files,
        notes=warnings.as_list(),
    )
