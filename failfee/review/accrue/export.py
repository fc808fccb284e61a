"""Writing an accrual as a CSV file of its fees, or as a workbook."""

from pathlib import Path

from failfee.documents.language import Language
from failfee.documents.model import Cell, Document, Table, Total, Trial, today
from failfee.documents.saving import save
from failfee.domain.log import Warnings
from failfee.domain.money import dollars
from failfee.publish.text import plain_csv
from failfee.review.accrue.result import Accrual, Accrued
from failfee.review.fees.rows import Period, totals

_HEADINGS = (
    *("Business date", "Reference", "Transaction ID", "Side", "Counterparty", "ISIN", "Value date"),
    *("Account", "Outcome", "Currency", "Failed par", "Proceeds", "Rate in bp", "Days", "Fee"),
)


def write_accrual(result: Accrual, output: Path, firm: str | None, warnings: Warnings) -> None:
    """Write the fees. A file that someone has edited is first kept under another name."""
    if output.suffix.lower() == ".csv":
        content = plain_csv(result.charged)
    else:
        from failfee.documents.workbook import workbook

        content = workbook(_document(result, firm or "Our firm"))
    save({output: content}, warnings)


def _document(result: Accrual, firm: str) -> Document:
    language, days = Language("en"), Period(Period.parse(result.month).first, result.through)
    nets = sorted(totals(result.charged).items())
    sums: list[list[Cell]] = [
        ["Total", *[None] * 8, currency, *[None] * 4, dollars(cents)] for currency, cents in nets
    ]
    tables = [Table("Fees by trade and day", _HEADINGS, _rows(result.fees), sums, sheet="Fees")]
    if result.uncharged:
        tables.append(
            Table("Fails that carry no fee", _HEADINGS, _rows(result.uncharged), sheet="Not charged")
        )
    trial = Trial.of(result.charged["exchanged"])
    return Document(
        language,
        title="Accrued fail fees",
        sender=firm,
        recipient=firm,
        period=language.month(result.month) if str(days) == result.month else language.days(*days),
        issued=today(),
        alerts=[] if trial is Trial.NONE else [language.say(f"trial_{trial.value}")],
        opening=["These fees are worked out from our own blotter. A debit is negative."],
        totals=[Total("Net fees", currency, cents) for currency, cents in nets],
        tables=tables,
        notes=[*result.assumptions, *(f"Note: {note}." for note in result.notes)],
    )


def _rows(fails: list[Accrued]) -> list[tuple[Cell, ...]]:
    return [tuple(vars(each).values())[: len(_HEADINGS)] for each in fails]
