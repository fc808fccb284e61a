"""What a day's summary warns of."""

from collections.abc import Callable
from datetime import date

import polars as pl

from failfee.assess.controls import CONTROLS
from failfee.assess.day import Batches
from failfee.domain.figures import Figures
from failfee.domain.money import percent, plain
from failfee.domain.participants import Participants
from failfee.home.reference import Reference

ROWS_THAT_NEED_A_CCP = 1000
STALE_TARGET_DAYS = 60


def day_warnings(
    day: date,
    figures: Figures,
    ccp_rows: int,
    exceptions: pl.DataFrame,
    trades: Callable[[], Batches],
    reference: Reference,
) -> list[str]:
    reading, targets = figures.reading, reference.targets
    warnings = []
    if reading.level != "normal" and not reading.dynamic:
        warnings.append(
            f"the average fail rate, {percent(reading.average)}%, is at the {reading.level} level"
        )
    if figures.rows >= ROWS_THAT_NEED_A_CCP and not ccp_rows:
        warnings.append(
            f"none of {figures.rows} rows is a CCP trade;"
            " ccp_cuids in the rules is probably still the placeholder"
        )
    computed_alarm = reading.level != "normal" and not reading.published
    if computed_alarm and (ledger := _party_to_every_trade(trades(), reference.directory)):
        warnings.append(
            f"ledger {ledger} is party to every trade, so this fail rate is no market rate;"
            " supply the published fail rates"
        )
    if reading.dynamic or reading.level == "activation":
        if (day - targets.known_through).days > STALE_TARGET_DAYS:
            warnings.append(
                f"the target rate is known only through {targets.known_through} and may be stale;"
                " supply current target rates"
            )
        elif targets.carried_over_history(day):
            warnings.append(
                f"the target rate of {plain(reading.target_bps or 0)}% is carried on from a supplied series"
                " that has ended, and is not the Bank of Canada's for this day; extend the series"
            )
    for control, words in CONTROLS.items():
        found = exceptions.filter(pl.col("control") == control)
        if control == "unusual_volume":
            warnings += [f"{words}: {detail}" for detail in found["detail"]]
        elif found.height:
            ids = ", ".join(found["transaction_id"].head(3)) + (", ..." if found.height > 3 else "")
            warnings.append(f"{found.height} trade{'s' if found.height > 1 else ''} {words}: {ids}")
    return warnings


def _party_to_every_trade(batches: Batches, directory: Participants) -> str | None:
    common: set[str] | None = None
    for _, trades in batches:
        for pair in trades.select("seller_cuid", "buyer_cuid").unique().iter_rows():
            ledgers = {directory.ledgers.get(cuid, cuid) for cuid in pair}
            common = ledgers if common is None else common & ledgers
            if not common:
                return None
    return min(common) if common else None
