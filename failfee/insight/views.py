"""Four stable views of a home, for SQL and for polars. They hold what the CSV files hold."""

import re
from datetime import date
from functools import partial
from io import BytesIO
from typing import Literal

import polars as pl

from failfee.domain.disk import write_file
from failfee.domain.errors import WrongUsage, suggestion
from failfee.domain.money import bps_to_pct, dollars
from failfee.home.booking.months import month_end, month_statement, open_months
from failfee.home.results import pct
from failfee.price.fails import IS_BILLED
from failfee.publish.changes import PARTIES
from failfee.publish.monthly import Statement
from failfee.publish.text import csv_bytes, plain_amount, plain_frame
from failfee.store.history import History
from failfee.store.home import WAIT_SECONDS, Home, PathLike
from failfee.store.output_guard import check_output
from failfee.store.overlay import overlay
from failfee.store.query import Part, View, check_query, run_query
from failfee.store.store import Store, storable

c = pl.col

AMOUNT, RATE = pl.Decimal(38, 2), pl.Decimal(38, 4)
_TEXT = pl.String()
_TRADE = {
    "month": _TEXT,
    "business_date": pl.Date(),
    **dict.fromkeys(("transaction_id", "isin", *PARTIES, "currency"), _TEXT),
}
_PRICE = {"proceeds": AMOUNT, "fee_rate_bps": pl.Int64(), "days": pl.Int64(), "fee": AMOUNT}
SCHEMAS = {
    "fails": pl.Schema(
        {
            **_TRADE,
            **dict.fromkeys(("clearing", "product", "outcome"), _TEXT),
            **dict.fromkeys(("trade_date", "value_date"), pl.Date()),
            **dict.fromkeys(("par", "failed_par", "charged_par"), AMOUNT),
            **_PRICE,
            "waived": pl.Boolean(),
            "waived_fee": AMOUNT,
        }
    ),
    "fees": pl.Schema({**_TRADE, "kind": _TEXT, **_PRICE, "exchanged": pl.Boolean()}),
    "rates": pl.Schema(
        {
            "business_date": pl.Date(),
            **dict.fromkeys(("failed_par", "total_par"), AMOUNT),
            **dict.fromkeys(("fail_rate_pct", "moving_average_pct"), RATE),
            "level": _TEXT,
            "target_pct": AMOUNT,
            "dynamic": pl.Boolean(),
            "fee_rate_bps": pl.Int64(),
            "stage": _TEXT,
            "published": pl.Boolean(),
            "one_firm": _TEXT,
        }
    ),
    "nets": pl.Schema(
        {
            **dict.fromkeys(("month", "ledger", "name", "currency"), _TEXT),
            **dict.fromkeys(("receivable", "payable", "adjustments", "net", "exchanged"), AMOUNT),
            "closed": pl.Boolean(),
        }
    ),
}
"""Users' queries depend on these. A column may be added at the end, and none may change."""


def view(
    name: Literal["fails", "fees", "rates", "nets"],
    *,
    home: PathLike | None = None,
    wait_seconds: int = WAIT_SECONDS,
) -> pl.DataFrame:
    """Return one of the views that `sql` queries, with amounts as exact decimals."""
    if name not in SCHEMAS:
        raise WrongUsage(f"there is no view {name!r}; {suggestion(str(name), SCHEMAS)}")
    with overlay(Home(home), wait_seconds) as store:
        return pl.concat([SCHEMAS[name].to_frame(), *(part.load() for part in _view(store, name).parts)])


def sql(
    query: str,
    *,
    home: PathLike | None = None,
    output: PathLike | None = None,
    wait_seconds: int = WAIT_SECONDS,
) -> pl.DataFrame:
    """Run one read-only DuckDB query over the views `fails`, `fees`, `rates` and `nets`.

    With `output`, a name that ends in .csv or .parquet, the result is written there too.
    Raises WrongUsage if the query is wrong or would do more than read.
    """
    place, query = Home(home), storable(query)
    path = None if output is None else check_output(output, home=home)
    if path and path.suffix.lower() not in (".csv", ".parquet"):
        raise WrongUsage(f"{path} names no format; end it in .csv or .parquet")
    check_query(query)
    named = [name for name in SCHEMAS if re.search(rf"\b{name}\b", query, re.IGNORECASE)]
    with overlay(place, wait_seconds) as store:
        result = run_query(query, {name: _view(store, name) for name in named or SCHEMAS})
    if path:
        write_file(path, _csv(result) if path.suffix.lower() == ".csv" else _parquet(result))
    return result


def _view(store: Store, name: str) -> View:
    """Return a view in monthly parts, so that a query about one month does not load the others."""
    history, schema = store.history, SCHEMAS[name]
    if name == "rates":
        return View(schema, [Part(lambda: _rates(history))])

    def load(month: str) -> pl.DataFrame:
        rows = _month_rows(
            name, month_statement(store, month), closed=month <= (history.closed_through or "")
        )
        return _shaped(rows.with_columns(month=pl.lit(month)), schema)

    # An adjustment keeps the date of the day that it corrects, which was revised after its month closed.
    corrected = [day for day in history.revisions if history.billed(day) != history.current(day)]
    parts = []
    for month in sorted({*history.months, *open_months(history)}):
        first = date.fromisoformat(f"{month}-01")
        days = min([first, *corrected]) if name == "fees" else first, month_end(month)
        parts.append(Part(partial(load, month), month, days if "business_date" in schema else None))
    return View(schema, parts)


def _month_rows(name: str, billed: Statement, *, closed: bool) -> pl.DataFrame:
    if name == "fails":
        return billed.fails
    if name == "nets":
        return billed.nets.with_columns(closed=closed)
    fees = billed.fails.filter(IS_BILLED).with_columns(kind=pl.lit("fee"))
    adjustments = billed.adjustments.with_columns(kind=pl.lit("adjustment"), fee_cents=c.adjustment_cents)
    return pl.concat([fees, adjustments], how="diagonal")


def _shaped(rows: pl.DataFrame, schema: pl.Schema) -> pl.DataFrame:
    return rows.select(
        (plain_amount(c(f"{name}_cents")) if dtype == AMOUNT else c(name).cast(dtype)).alias(name)
        for name, dtype in schema.items()
    )


def _rates(history: History) -> pl.DataFrame:
    rows = [
        (
            day,
            *map(dollars, figures.rate_par_cents),
            pct(figures.reading.fail_rate),
            pct(figures.reading.average),
            figures.reading.level,
            None if figures.reading.target_bps is None else bps_to_pct(figures.reading.target_bps),
            figures.reading.dynamic,
            figures.fee_rate_bps,
            figures.stage,
            figures.reading.published,
            figures.own_rate_of,
        )
        for day, figures in history.figures().items()
    ]
    return pl.DataFrame(rows, SCHEMAS["rates"], orient="row")


def _csv(result: pl.DataFrame) -> bytes:
    # The user chose the names, so they are guarded as text, and one that ends in _cents means nothing to us.
    header = pl.DataFrame({str(number): [name] for number, name in enumerate(result.columns)})
    rows = result.rename(dict(zip(result.columns, header.columns, strict=True)))
    return b"".join(csv_bytes(plain_frame(part), header=False) for part in (header, rows))


def _parquet(result: pl.DataFrame) -> bytes:
    buffer = BytesIO()
    result.write_parquet(buffer)
    return buffer.getvalue()
