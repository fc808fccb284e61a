"""What each format of the store holds. This is frozen: add a format, and never edit one.

The live types, such as `Terms` and `FAILS`, may grow. What was stored and hashed must not change with them,
so the store reads and writes only the names that are listed here.
"""

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import polars as pl

from failfee.rules.packaged import Packaged

FORMAT = 2
"""The format that this release writes."""

SQL_TYPES = {"DATE": pl.Date(), "VARCHAR": pl.String(), "BIGINT": pl.Int64(), "BOOLEAN": pl.Boolean()}


def _columns(definition: str) -> dict[str, str]:
    return dict(column.split() for column in definition.split(","))


_TABLES_1 = {
    "fails": _columns("""
        business_date DATE, transaction_id VARCHAR, isin VARCHAR, seller_cuid VARCHAR, buyer_cuid VARCHAR,
        seller_ledger VARCHAR, buyer_ledger VARCHAR, clearing VARCHAR, product VARCHAR, currency VARCHAR,
        trade_date DATE, value_date DATE, status VARCHAR, submitter VARCHAR, trade_type VARCHAR,
        seller_account VARCHAR, buyer_account VARCHAR, submitter_internal_account VARCHAR,
        acceptor_internal_account VARCHAR, outcome VARCHAR, settled_late BOOLEAN, par_cents BIGINT,
        net_amount_cents BIGINT, failed_par_cents BIGINT, position_cents BIGINT, position_left_cents BIGINT,
        charged_par_cents BIGINT, proceeds_cents BIGINT, fee_rate_bps BIGINT, days BIGINT, day_count BIGINT,
        exchanged BOOLEAN, fee_cents BIGINT, waived BOOLEAN, waived_fee_cents BIGINT, file VARCHAR,
        line BIGINT
    """),
    "exceptions": _columns("""
        business_date DATE, control VARCHAR, transaction_id VARCHAR, isin VARCHAR, seller_cuid VARCHAR,
        buyer_cuid VARCHAR, par_cents BIGINT, detail VARCHAR
    """),
}
TABLES: Mapping[int, Mapping[str, Mapping[str, str]]] = {1: _TABLES_1, 2: _TABLES_1}
"""Format -> table of rows -> column -> SQL type. A revision's hashes cover the columns of its own format."""

_RULE_KEYS_1 = (
    *("stage", "dynamic", "floor_bps", "total_incentive_bps", "dynamic_below_target_bps", "warning_bps"),
    *("activation_bps", "window_days", "day_count", "ccp_deadline", "bilateral_deadline"),
    *("partial_increment", "ccp_cuids", "issuer_codes", "fail_rate_counts", "fail_rate_base"),
)
RULE_KEYS = {1: _RULE_KEYS_1, 2: _RULE_KEYS_1}
"""Format -> the keys of the rules that a day's `summary.json` shows."""


@cache
def format_1_packaged() -> Packaged:
    """Return the calendar and target rates that every day of format 1 was booked with, but does not name."""
    text = (Path(__file__).parent / "format_1_packaged.json").read_text()
    return Packaged(json.dumps(json.loads(text), sort_keys=True))
