"""The files of one business day, and the running table of fail rates."""

from collections.abc import Mapping
from datetime import date

import polars as pl

from failfee.domain.figures import Figures
from failfee.domain.money import percent, plain
from failfee.domain.participants import Participants
from failfee.publish import cds
from failfee.publish.text import plain_csv

FAILS_COLUMNS = (
    "business_date",
    "transaction_id",
    "isin",
    "seller_cuid",
    "buyer_cuid",
    "clearing",
    "product",
    "currency",
    "value_date",
    "outcome",
    "failed_par_cents",
    "charged_par_cents",
    "proceeds_cents",
    "fee_rate_bps",
    "days",
    "fee_cents",
    "waived",
    "waived_fee_cents",
)
RATES_HEADER = (
    "business_date,failed_par,total_par,fail_rate_pct,moving_average_pct,"
    "level,target_pct,dynamic,fee_rate_bps"
)


def day_files(
    day: date, fails: pl.DataFrame, exceptions: pl.DataFrame, participants: Participants
) -> dict[str, bytes]:
    """Return the name and content of every CSV file in the day's folder."""
    ledgers = cds.daily_files(cds.billed_sides(fails), participants)
    return {
        **{f"{ledger}_{day:%Y%m%d}.csv": ledgers[ledger] for ledger in sorted(ledgers)},
        "exceptions.csv": plain_csv(exceptions),
        "fails.csv": plain_csv(fails.select(FAILS_COLUMNS)),
    }


def fail_rates_file(days: Mapping[date, Figures]) -> bytes:
    """Return `fail_rates.csv`. No cell holds a user's text, so none needs quotes."""
    lines = [RATES_HEADER]
    for day, figures in days.items():
        reading = figures.reading
        cells = (
            day.isoformat(),
            *map(plain, figures.rate_par_cents),
            percent(reading.fail_rate) or "",
            percent(reading.average) or "",
            reading.level,
            "" if reading.target_bps is None else plain(reading.target_bps),
            "Y" if reading.dynamic else "N",
            str(figures.fee_rate_bps),
        )
        lines.append(",".join(cells))
    return "".join(line + "\r\n" for line in lines).encode()
