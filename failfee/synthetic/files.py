"""The synthetic market, as the files that `run` reads."""

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path

from failfee.synthetic.participants import CCP, FIRMS
from failfee.synthetic.settlement import simulate

SAMPLE_SEED = 2020


def write_market(folder: Path, seed: int = SAMPLE_SEED) -> list[Path]:
    """Write a synthetic market for March and April 2020 into `folder`, and return its files.

    They are the participants, the positions, and one extract for each business day. A seed always gives
    the same bytes, and the default gives `data/samples/market-2020`.
    """
    days = list(simulate(seed))
    tables: dict[str, Sequence[Mapping[str, object]]] = {
        "participants.csv": [
            {"cuid": firm.cuid, "ledger": firm.ledger, "name": firm.name} for firm in sorted((CCP, *FIRMS))
        ],
        "positions.csv": [
            {"business_date": day.business_date, "cuid": cuid, "isin": isin, "par": par}
            for day in days
            for (cuid, isin), par in sorted(day.positions.items())
        ],
    }
    for day in days:
        rows = [{"business_date": day.business_date, **trade.cells()} for trade in day.trades]
        tables[f"trades_{day.business_date:%Y%m%d}.csv"] = rows

    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        (folder / name).write_bytes(as_csv(table))
    return [folder / name for name in tables]


def as_csv(rows: Sequence[Mapping[str, object]], header: Sequence[str] = ()) -> bytes:
    """Write rows under `header`, which by default is the first row's keys."""
    text = io.StringIO()
    writer = csv.DictWriter(text, header or list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()
