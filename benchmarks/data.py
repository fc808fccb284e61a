"""Seeded synthetic days for the benchmark.

    python -m benchmarks.data standard /tmp/standard.csv
    python -m benchmarks.data stressed /tmp/stressed.csv --rows 200000 --date 2021-05-26

A day is meant to be as awkward as a real one: rows in no order, IDs that are not consecutive, amounts and
times that hardly repeat, thousands of client accounts (some with accents), and rows that are out of scope,
free of payment, deleted or not yet due among those that settle.
"""

import argparse
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from string import ascii_uppercase

import numpy as np
import polars as pl

STANDARD_DAY = date(2021, 5, 25)
STANDARD_ROWS = 1_000_000
CHUNK_ROWS = 250_000
HOUR = 3600
CCP = "CDCC"


@dataclass(frozen=True)
class Form:
    """What sets one kind of day apart."""

    fail_share: float = 0.02
    positions_decide: bool = False
    french_excel: bool = False


FORMS = {
    "standard": Form(),
    "stressed": Form(fail_share=0.30, positions_decide=True),
    "failing": Form(fail_share=0.30),
    "windows-1252": Form(french_excel=True),
}


def with_check_digit(stem: str) -> str:
    """Complete the first 11 characters of an ISIN."""
    digits = "".join(str(int(character, 36)) for character in stem)
    total = sum(sum(divmod(int(digit) * (2 - place % 2), 10)) for place, digit in enumerate(digits[::-1]))
    return f"{stem}{-total % 10}"


def invented_isins(issuer: str, count: int) -> list[str]:
    return [with_check_digit(f"CA{issuer}{ascii_uppercase[n % 26]}{n:02d}") for n in range(count)]


CUIDS = [CCP, *(f"{ascii_uppercase[n % 26]}{ascii_uppercase[n * 7 % 25]}{n:02d}" for n in range(1, 100))]
BUSY_CUID = CUIDS[1]
BONDS, BILLS, OTHERS = (
    invented_isins("135087", 60),
    invented_isins("1350Z7", 25),
    invented_isins("99999X", 90),
)
ISINS = [*BONDS, *BILLS, *OTHERS]
DESKS = ["Trésorerie", "Négociation", "Dépôt Côté", "Prêts", "Inventory", "Repo desk"]
ACCOUNTS = [*DESKS, *(f"{n * 7919 % 10**6:06d}{ascii_uppercase[n % 26]}{n % 10}" for n in range(20_000))]


def skewed(count: int, total: float = 1.0) -> np.ndarray:
    """Return shares in which the first few take much of the business, as in the real market."""
    weights = 1 / np.arange(3, count + 3)
    return np.asarray(weights / weights.sum() * total)


class Draws:
    """Random columns for one chunk of rows."""

    def __init__(self, seed: list[int], rows: int) -> None:
        self.random, self.rows = np.random.default_rng(seed), rows

    def between(self, low: int, high: int) -> pl.Series:
        return pl.Series(self.random.integers(low, high, self.rows))

    def chance(self, share: float) -> pl.Series:
        return pl.Series(self.random.random(self.rows) < share)

    def index(self, shares: np.ndarray) -> np.ndarray:
        return self.random.choice(len(shares), self.rows, p=shares / shares.sum())

    def one_of(self, shares: Mapping[str, float] | Mapping[int, float]) -> pl.Series:
        return pl.Series(list(shares)).gather(self.index(np.array(list(shares.values()), dtype=float)))


def draw_deals(draw: Draws, form: Form) -> pl.DataFrame:
    """Draw who traded what, and what became of it."""
    seller, buyer = draw.index(skewed(len(CUIDS))), draw.index(skewed(len(CUIDS)))
    buyer = np.where(seller == buyer, (buyer + 1) % len(CUIDS), buyer)
    security = draw.index(np.concatenate([skewed(60, 0.78), skewed(25, 0.20), skewed(90, 0.02)]))
    fates = {"fail": form.fail_share, "forward": 0.04, "free": 0.015, "deleted": 0.005, "novated": 0.02}
    causes = {"short": 84, "partial": 4, "late": 4, "funds": 3, "hold": 2, "unconfirmed": 2, "disputed": 1}
    lot = draw.one_of({1_000: 2, 5_000: 2, 100_000: 2, 1_000_000: 4})
    return pl.DataFrame(
        {
            "isin": pl.Series(ISINS).gather(security),
            "seller_cuid": pl.Series(CUIDS).gather(seller),
            "buyer_cuid": pl.Series(CUIDS).gather(buyer),
            "par": pl.select((lot * draw.between(1, 200)).clip(upper_bound=50_000_000)).to_series(),
            "price_millionths": pl.Series(970_000 + security * 7919 % 200_000) + draw.between(0, 9_000),
            "odd_cents": draw.between(0, 100),
            "fate": draw.one_of(fates | {"settled": 1 - sum(fates.values())}),
            "cause": draw.one_of(causes),
            "repo": draw.chance(0.35),
        }
    )


def decimal_text(cents: pl.Expr, mark: str) -> pl.Expr:
    return pl.concat_str(cents // 100, (cents % 100).cast(pl.String).str.zfill(2), separator=mark)


def stamp(day: pl.Expr, seconds: pl.Expr) -> pl.Expr:
    return (day.cast(pl.Datetime("ms")) + pl.duration(seconds=seconds)).dt.strftime("%Y-%m-%d %H:%M:%S")


def either(condition: pl.Expr | pl.Series, yes: object, no: object = None) -> pl.Expr:
    branches = [value if isinstance(value, pl.Expr) else pl.lit(value) for value in (yes, no)]
    return pl.when(condition).then(branches[0]).otherwise(branches[1])


def extract_rows(draw: Draws, day: date, first_row: int, form: Form) -> pl.DataFrame:
    """Draw one chunk of an extract, in all 27 columns."""
    fate, par, today = pl.col("fate"), pl.col("par"), pl.lit(day)

    def failing(*causes: str) -> pl.Expr:
        return (fate == "fail") & pl.col("cause").is_in(causes)

    def internal_account() -> pl.Expr:
        account = pl.Series(ACCOUNTS).gather(draw.index(skewed(len(ACCOUNTS)) ** 0.7))
        return either(draw.chance(0.8), account)

    ccp = (pl.col("seller_cuid") == CCP) | (pl.col("buyer_cuid") == CCP)
    days_late = either(fate == "fail", draw.one_of({0: 60, 1: 20, 2: 10, 3: 6, 8: 4}), 0)
    value_date = today.dt.add_business_days(either(fate == "forward", 1, -days_late))
    lag = either(pl.col("repo"), 0, draw.one_of({0: 1, 1: 2, 2: 7})) + (fate == "forward")
    trade_date = value_date.dt.add_business_days(-lag)
    entered = pl.lit(draw.between(7 * HOUR, 15 * HOUR))
    earliest = either(trade_date == today, entered, 5 * HOUR)
    on_time = earliest + draw.between(0, 10**9) % (16 * HOUR - earliest)
    late = either(ccp, 16 * HOUR, 39 * HOUR // 2) + draw.between(1, HOUR // 2)
    delivered = fate.is_in(["settled", "free", "novated"]) | failing("late")
    status = (
        pl.when(delivered).then(pl.lit("S"))
        .when(fate == "deleted").then(pl.lit("D"))
        .when(failing("unconfirmed")).then(pl.lit("U"))
        .when(failing("disputed")).then(pl.lit("DK"))
        .otherwise(draw.one_of({"C": 1, "P": 1}))
    )  # fmt: skip
    reason = either(failing("funds"), "FUNDS", either(failing("short", "partial", "late"), "SECURITIES"))
    # Multiplying by a number coprime to the modulus scatters the IDs and keeps them unique.
    serial = (pl.int_range(first_row, first_row + draw.rows) * 282_475_249 + day.toordinal()) % 10**8
    net_cents = par * pl.col("price_millionths") // 10_000 + pl.col("odd_cents")
    return draw_deals(draw, form).select(
        business_date=today,
        transaction_id=pl.format(
            "T{}{}", trade_date.dt.strftime("%y%j"), serial.cast(pl.String).str.zfill(8)
        ),
        isin="isin",
        seller_cuid="seller_cuid",
        buyer_cuid="buyer_cuid",
        par=par,
        net_amount=decimal_text(either(fate == "free", 0, net_cents), "," if form.french_excel else "."),
        status=status,
        trade_date=trade_date,
        value_date=value_date,
        settled_at=either(delivered, stamp(today, either(fate == "fail", late, on_time))),
        settled_par=either(failing("partial"), par // 2),
        currency=draw.one_of({"CAD": 99, "USD": 1}),
        delivery=either(fate == "free", "FOP", "DVP"),
        mode=either(ccp, "CNS", either(fate == "novated", "SNS", "TFT")),
        ccp=either(ccp, "Y", "N"),
        fail_reason=pl.lit(None, pl.String) if form.positions_decide else reason,
        submitter=draw.one_of({"S": 3, "B": 1}),
        seller_release=either(failing("hold"), "N", "Y"),
        buyer_release=either(failing("hold") & draw.chance(0.3), "N", "Y"),
        entered_at=stamp(trade_date, entered),
        trade_type=either(pl.col("repo"), "R", "C"),
        seller_account=draw.one_of({"GA": 9, "SA": 1}),
        buyer_account=draw.one_of({"GA": 9, "SA": 1}),
        repo_tag=either(pl.col("repo"), pl.format("R{}", pl.lit(draw.between(10**4, 10**5)))),
        submitter_internal_account=internal_account(),
        acceptor_internal_account=internal_account(),
    )


def chunks(rows: int, day: date, form: Form, seed: int) -> Iterator[pl.DataFrame]:
    for first_row in range(0, rows, CHUNK_ROWS):
        draw = Draws([seed, day.toordinal(), first_row], min(CHUNK_ROWS, rows - first_row))
        yield extract_rows(draw, day, first_row, form)


def write_day(
    path: Path, kind: str = "standard", rows: int = STANDARD_ROWS, day: date = STANDARD_DAY, seed: int = 1
) -> list[Path]:
    """Write one day's trades to `path`, and a stressed day's positions beside it. Returns the files."""
    form, owed = FORMS[kind], []
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        for number, chunk in enumerate(chunks(rows, day, form, seed)):
            if form.french_excel:
                text = chunk.write_csv(include_header=number == 0, separator=";", line_terminator="\r\n")
                file.write(text.encode("cp1252"))
            else:
                file.write(chunk.write_csv(include_header=number == 0).encode())
            if form.positions_decide:
                unsettled = pl.col("par").filter(pl.col("settled_at").is_null()).sum()
                owed.append(chunk.group_by(cuid="seller_cuid", isin="isin").agg(unsettled))
    if not form.positions_decide:
        return [path]
    return [path, write_positions(path.with_name(f"{path.stem}_positions.csv"), pl.concat(owed), day, seed)]


def write_positions(path: Path, owed: pl.DataFrame, day: date, seed: int) -> Path:
    """Every seller holds some of what it owes, so that allocation has real work in every queue."""
    totals = owed.group_by("cuid", "isin").agg(pl.col("par").sum()).sort("cuid", "isin")
    held_pct = Draws([seed, day.toordinal()], totals.height).between(5, 80)
    held = (pl.col("par") * held_pct // 100_000 + 1) * 1000
    totals.select(business_date=pl.lit(day), cuid="cuid", isin="isin", par=held).write_csv(path)
    return path


def write_busy_ledger(folder: Path, days: list[date], rows: int, seed: int = 1) -> None:
    """Write extracts with about `rows` charged fails in all, each with `BUSY_CUID` on one side.

    A trade fails for three days, so that it repeats in the month-end file, which has no dates.
    """
    daily = max(rows // len(days), 3)
    seller, buyer, sells = pl.col("seller_cuid"), pl.col("buyer_cuid"), pl.col("submitter") == "S"
    pool = (
        pl.concat(chunks(2 * rows + 100, days[0], Form(fail_share=0.9), seed))
        .filter(pl.col("fail_reason") == "SECURITIES", pl.col("isin").is_in(BONDS + BILLS))
        .filter(pl.col("settled_at").is_null(), seller != BUSY_CUID, buyer != BUSY_CUID)
        .with_columns(
            seller_cuid=either(sells, BUSY_CUID, seller), buyer_cuid=either(sells, buyer, BUSY_CUID)
        )
    )
    for number, day in enumerate(days):
        failing = pool.slice(number * daily // 3, daily).with_columns(business_date=pl.lit(day))
        failing.write_csv(folder / f"trades_{day:%Y%m%d}.csv")


def write_participants(path: Path) -> Path:
    """Write the 100 participants, each with a ledger of its own."""
    lines = [f"{cuid},{cuid}1,Synthetic Participant {number}\n" for number, cuid in enumerate(CUIDS, 1)]
    path.write_text("cuid,ledger,name\n" + "".join(lines), encoding="utf-8")
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description="Write a synthetic day, and its participants beside it.")
    parser.add_argument("kind", choices=FORMS)
    parser.add_argument("path", type=Path)
    parser.add_argument("--rows", type=int, default=STANDARD_ROWS)
    parser.add_argument("--date", type=date.fromisoformat, default=STANDARD_DAY)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    files = write_day(options.path, options.kind, options.rows, options.date, options.seed)
    files.append(write_participants(options.path.with_name("participants.csv")))
    for file in files:
        print(f"{file}  {file.stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
