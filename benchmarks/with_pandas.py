"""What an analyst would write instead: fees only, in floats, with no checks and no ledger.

Usage: python with_pandas.py TRADES.csv OUT_DIR
"""

import sys
from pathlib import Path

import pandas as pd

identifiers = ["transaction_id", "submitter_internal_account", "acceptor_internal_account"]
dates = ["business_date", "trade_date", "value_date", "settled_at", "entered_at"]
trades = pd.read_csv(sys.argv[1], dtype=dict.fromkeys(identifiers, str), parse_dates=dates)
due = trades[
    trades["isin"].str[2:8].isin(["1350Z7", "135087"])
    & (trades.delivery == "DVP")
    & (trades.status != "D")
    & (trades.value_date <= trades.business_date)
]
ccp = (due.seller_cuid == "CDCC") | (due.buyer_cuid == "CDCC")
deadline = due.business_date + pd.to_timedelta(ccp.map({True: 960, False: 1170}), unit="m")
fails = due[~(due.settled_at <= deadline)]
print(fails.par.sum() / due.par.sum())

fails = fails[fails.fail_reason != "FUNDS"]
fee = (fails.net_amount * 0.005 / 365).round(2)
sides = pd.concat(
    [fails.assign(cuid=fails.buyer_cuid, fee=fee), fails.assign(cuid=fails.seller_cuid, fee=-fee)]
)
for cuid, rows in sides.groupby("cuid"):
    rows.to_csv(Path(sys.argv[2]) / f"{cuid}.csv", index=False)
