"""A month's invoices and credit notes, one for each ledger."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from pathlib import Path

import polars as pl

from failfee.documents.formats import DOCUMENT_FORMATS, Output, choose_format, render
from failfee.documents.layouts.bill import invoice_document, invoice_kind
from failfee.documents.model import Party
from failfee.documents.saving import save
from failfee.domain.errors import WrongUsage
from failfee.domain.log import Warnings
from failfee.domain.settings import WAIT_SECONDS
from failfee.home.booking.months import check_month
from failfee.home.results import amounts
from failfee.home.rules_in_force import rules_in_force
from failfee.review.fees.booked import opened
from failfee.review.fees.rows import Period, totals
from failfee.review.received.bill import Bill, bill_lines
from failfee.review.received.from_home import BookedMonth
from failfee.rules.file import Rules
from failfee.store.home import PathLike
from failfee.store.output_guard import check_outputs

c = pl.col


@dataclass(frozen=True)
class Invoice:
    """What one ledger is billed. A credit to the ledger is positive, as in `net.csv`."""

    ledger: str
    name: str | None
    kind: str
    """invoice, credit_note, invoice_and_credit_note (the currencies differ) or nil_invoice."""
    net: dict[str, Decimal]
    exchanged: dict[str, Decimal]
    """The part of `net` that is paid, which leaves out the first trial stage."""
    file: Path | None


@dataclass(frozen=True)
class Invoices:
    month: str
    closed: bool
    invoices: list[Invoice]
    missing_days: list[date]
    files: list[Path]
    notes: list[str]


def invoice(
    month: str,
    *,
    ledger: str | None = None,
    output: PathLike | None = None,
    format: str | None = None,
    lang: str = "en",
    home: PathLike | None = None,
    rules: PathLike | None = None,
    wait_seconds: int = WAIT_SECONDS,
) -> Invoices:
    """Bill a month, written as `2021-05`, to one ledger or to each that has a fee or an adjustment.

    `output` is a folder or, for one ledger, a file. `format` is `pdf` or `xlsx`, and `lang` is `en` or `fr`.
    The figures are those that the home booked; `rules` only names the sender.
    """
    check_month(month)
    warnings, (target, file) = Warnings(), _destination(output, format, lang)
    with opened(home, wait_seconds) as booked:
        in_force = rules_in_force(rules, home, store=booked.store)
        whole = BookedMonth.of(booked, Period.parse(month))
        ledgers = [booked.known_ledger(ledger, whole.entries)] if ledger else whole.entries["ledger"].unique()
    bills = [whole.bill(each) for each in sorted(ledgers)]
    if file and len(bills) != 1:
        raise WrongUsage(f"{month} bills {len(bills)} ledgers; give --ledger, or a folder as --output")
    whole.warn_if_open(warnings)
    for bill in bills:
        bill.warn_if_incomplete(warnings)
    paths: dict[str | None, Path] = {}
    if target:
        paths = {bill.ledger: file or target.path(f"{bill.stem}_invoice") for bill in bills}
        check_outputs(paths.values(), [in_force.path], home=home)
        if bills and not in_force.rules.own_name:
            warnings.add("the sender is not named; set [participant] name in the rules file")
        contents = {paths[b.ledger]: _content(target, b, whole, in_force.rules, warnings) for b in bills}
        save(contents, warnings)
    invoices = [_described(bill, paths.get(bill.ledger)) for bill in bills]
    closed, missing = whole.closed_on is not None, whole.coverage.missing
    return Invoices(month, closed, invoices, missing, list(paths.values()), warnings.as_list())


def _destination(output: PathLike | None, format: str | None, lang: str) -> tuple[Output | None, Path | None]:
    """Return where to write, and the file if `output` has an ending such as .pdf."""
    file = None
    if output is not None and Path(output).suffix[1:].isalpha() and not Path(output).is_dir():
        file = Path(output)
        output, format = file.parent, choose_format(format, file, DOCUMENT_FORMATS)
    return Output.in_folder(output, format, lang, DOCUMENT_FORMATS), file


def _content(output: Output, bill: Bill, whole: BookedMonth, rules: Rules, warnings: Warnings) -> bytes:
    heading = bill.heading(Party(rules.own_name), Party(bill.name, bill.ledger), bill.entries, rules)
    if whole.closed_on:  # The invoice of a closed month is the same whenever it is written.
        heading = replace(heading, issued=whole.closed_on)
    lines = [replace(line, account=None) for line in bill_lines(bill.entries)]
    number = f"{bill.ledger}-{bill.coverage.wanted}"
    document = invoice_document(heading, lines, output.lang, number=number, closed=bool(whole.closed_on))
    return render(document, output.format, warnings)


def _described(bill: Bill, file: Path | None) -> Invoice:
    net, exchanged = totals(bill.entries), totals(bill.entries.filter(c.exchanged))
    return Invoice(
        ledger=bill.ledger or "",
        name=bill.name,
        kind=invoice_kind(exchanged or net),
        net=amounts(net),
        exchanged=amounts(dict.fromkeys(net, 0) | exchanged),
        file=file,
    )
