"""Synthetic inputs for the measures that need more than a CSV extract."""

from pathlib import Path

import polars as pl

from benchmarks.data import BONDS, CCP, CUIDS, STANDARD_DAY, Draws, Form, chunks, either

BROKERS = CUIDS[-3:]
c = pl.col


def write_workbook(path: Path, rows: int, seed: int = 1) -> None:
    """Write a standard day as a workbook whose dates, times and amounts are typed cells."""
    day = pl.concat(chunks(rows, STANDARD_DAY, Form(), seed))
    typed = day.with_columns(c("settled_at", "entered_at").str.to_datetime(), c.net_amount.cast(pl.Float64))
    typed.write_excel(path, autofilter=False)


def write_day_to_route(folder: Path, rows: int, seed: int = 1) -> None:
    """Write trades in round lots, with their eligible securities and profiles.

    Three in four are in mode SNS, and one in five has a zero-net broker on one side.
    """
    draw = Draws([seed], rows)
    firms = pl.Series(CUIDS[1:41])
    seller, side = draw.between(0, 40), draw.one_of({"sells": 1, "buys": 1, "none": 8})
    buyer, broker = (seller + draw.between(1, 40)) % 40, draw.one_of(dict.fromkeys(BROKERS, 1))
    par = draw.between(1, 500) * 100_000
    day = pl.concat(chunks(rows, STANDARD_DAY, Form(), seed))
    day.select(
        "business_date",
        "transaction_id",
        "status",
        "trade_date",
        "value_date",
        "entered_at",
        "settled_at",
        "repo_tag",
        isin=pl.Series(BONDS).gather(draw.between(0, len(BONDS))),
        seller_cuid=either(side == "sells", broker, firms.gather(seller)),
        buyer_cuid=either(side == "buys", broker, firms.gather(buyer)),
        par=par,
        net_amount=par * 99 // 100,
        mode=draw.one_of({"SNS": 3, "TFT": 1}),
    ).write_csv(folder / "trades.csv")
    pl.DataFrame({"isin": BONDS[:55]}).write_csv(folder / "eligible.csv")
    members = pl.DataFrame({"cuid": CUIDS}).filter(c.cuid != CCP)
    members.with_columns(zero_net=either(c.cuid.is_in(BROKERS), "Y", "N")).write_csv(folder / "profiles.csv")


def write_books(folder: Path, home: Path, cuid: str) -> None:
    """Write one participant's books for a home's fees, with the CDS IDs and with only its own references."""
    fails = pl.concat(pl.read_csv(file, infer_schema=False) for file in home.glob("out/daily/*/fails.csv"))
    sells = c.seller_cuid == cuid
    books = fails.filter(c.fee != "0.00").select(
        "transaction_id",
        "business_date",
        "isin",
        "value_date",
        "proceeds",
        "currency",
        role=either(sells, "S", "B"),
        other_cuid=either(sells, c.buyer_cuid, c.seller_cuid),
        fee=either(sells, "-" + c.fee, c.fee),
    )
    books.write_csv(folder / "with_ids.csv")
    reference = pl.format("OURS{}", c.transaction_id.rank("dense"))
    books.select(pl.exclude("transaction_id"), reference=reference).write_csv(folder / "without_ids.csv")
