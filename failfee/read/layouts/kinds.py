"""The layouts of the files that the nightly run reads, and that of CDS's fee files."""

import polars as pl

from failfee.read.layouts.columns import Column, Kind, RowRule
from failfee.read.layouts.one_sided import FAIL_REASON
from failfee.read.values.amounts import Amount, Fixed
from failfee.read.values.dates import Date
from failfee.read.values.text import Choice, Code, Identifier, Isin, Text, YesNo
from failfee.read.values.times import Timestamp

VALET_SERIES = "V39079"

STATUS = Choice(
    C=("confirmed", "confirmé", "confirmée"),
    U=("unconfirmed", "not confirmed", "non confirmé", "non confirmée"),
    P=("pending", "en attente", "en suspens"),
    DK=("don't know", "do not know", "DKed"),
    S=("settled", "réglé", "réglée"),
    D=("deleted", "supprimé", "supprimée"),
)
SIDE = Choice(S=("seller", "vendeur"), B=("buyer", "acheteur"))
CURRENCY = Choice(
    CAD=("Canadian dollar", "Canadian dollars", "dollar canadien", "dollars canadiens"),
    USD=("US dollar", "US dollars", "dollar américain", "dollars américains"),
)
_DELIVERY = Choice(
    DVP=("delivery versus payment", "delivery vs payment", "livraison contre paiement"),
    FOP=("free of payment", "free", "sans paiement"),
    DVD=("delivery versus delivery", "delivery vs delivery"),
    PLEDGE=("mise en gage",),
)
_MODE = Choice("TFT", "SNS", "CNS", TFT=("trade for trade",), CNS=("continuous net settlement",))
_LETTER = YesNo(letters=True)

TRADES = Kind(
    "trades",
    [
        Column("business_date", Date(), decides_money=True),
        Column("transaction_id", Identifier()),
        Column("isin", Isin()),
        Column("seller_cuid", Code()),
        Column("buyer_cuid", Code()),
        Column("par", Amount("positive")),
        Column("net_amount", Amount("non-negative")),
        Column("status", STATUS),
        Column("trade_date", Date(), vague=("T/D",)),
        Column("value_date", Date(), vague=("V/D", "S/D")),
        Column(
            "settled_at",
            Timestamp(on="business_date"),
            optional=True,
            decides_money=True,
            blank_means="status S is on time",
        ),
        Column("settled_par", Amount("non-negative"), default="0", decides_money=True),
        Column("currency", CURRENCY, default="CAD", aliases=("CUR", "CCY", "devise"), decides_money=True),
        Column("delivery", _DELIVERY, default="DVP", decides_money=True),
        Column("mode", _MODE, default="TFT", decides_money=True),
        Column("ccp", _LETTER, optional=True, decides_money=True, blank_means="by ccp_cuids"),
        Column("fail_reason", FAIL_REASON, optional=True, decides_money=True),
        Column("submitter", SIDE, default="S", decides_money=True),
        Column("seller_release", _LETTER, default="Y", decides_money=True),
        Column("buyer_release", _LETTER, default="Y", decides_money=True),
        Column("entered_at", Timestamp(), optional=True, decides_money=True),
        Column("trade_type", Text(repeats=True), default="C"),
        Column("seller_account", Text(repeats=True), default="GA"),
        Column("buyer_account", Text(repeats=True), default="GA"),
        Column("repo_tag", Text(), optional=True),
        Column("submitter_internal_account", Identifier(), optional=True, aliases=("SMTR INTL A/C",)),
        Column("acceptor_internal_account", Identifier(), optional=True, aliases=("ACCPTR INTL A/C",)),
    ],
    dated_by="business_date",
    rules=(
        RowRule(
            "settled_par",
            pl.col("settled_par_cents") > pl.col("par_cents"),
            "is more than par; par is what was outstanding when the day began",
        ),
    ),
    read_by="run",
)

POSITIONS = Kind(
    "positions",
    [
        Column("business_date", Date(), aliases=("date",), decides_money=True),
        Column("cuid", Code()),
        Column("isin", Isin()),
        Column("par", Amount("non-negative")),
    ],
    key=("business_date", "cuid", "isin"),
    dated_by="business_date",
    read_by="run",
)

PARTICIPANTS = Kind(
    "participants",
    [
        Column("cuid", Code()),
        Column("ledger", Code()),
        Column("name", Text(), default="", aliases=("Name of Ledger", "nom")),
        Column("from", Date(), optional=True, output="from_date"),
    ],
    key=("from", "cuid"),
    read_by="run",
)

TARGET_RATES = Kind(
    "target_rates",
    [
        Column("date", Date()),
        Column("target_pct", Fixed(2, most=100, percent=True), aliases=(VALET_SERIES,), output="target_bps"),
    ],
    key=("date",),
    read_by="run",
)

FAIL_RATES = Kind(
    "fail_rates",
    [
        Column("business_date", Date(), aliases=("date",)),
        Column("fail_rate_pct", Fixed(12, "non-negative", most=100, percent=True), output="fail_rate_e12"),
    ],
    key=("business_date",),
    read_by="run",
)

INPUTS = (TRADES, POSITIONS, PARTICIPANTS, TARGET_RATES, FAIL_RATES)

CDS = Kind(
    "cds",
    [
        Column("Ledger", Code(), output="ledger"),
        Column("Name of Ledger", Text(), optional=True, output="name"),
        Column("Role", SIDE, output="role"),
        Column("Other-CUID", Code(), output="other_cuid"),
        Column("Transaction ID", Identifier(), output="transaction_id"),
        Column("ISIN", Code(), output="isin"),
        Column("Trade Type", Text(), optional=True, output="trade_type"),
        Column("Account", Text(), optional=True, output="account"),
        Column("Net Amount", Amount("signed"), output="net_amount_cents"),
        Column("CUR", CURRENCY, aliases=("Currency",), output="currency"),
        Column("Status", STATUS, output="status"),
        Column("Trade Date", Date(), output="trade_date"),
        Column("Value Date", Date(), output="value_date"),
        Column("Fail Fee Rate", Fixed(7, most=1), aliases=("Rate", "Benchmark Rate"), output="rate_e7"),
        Column("Fail Fee", Amount("signed"), output="fee_cents"),
        Column("SMTR INTL A/C", Text(), optional=True, output="submitter_internal_account"),
        Column("ACCPTR INTL A/C", Text(), optional=True, output="acceptor_internal_account"),
        Column("Month-end Fail Fee", Amount("signed"), optional=True, output="subtotal_cents"),
    ],
    read_by="validate, reconcile, passthrough and claims",
)

KINDS = (*INPUTS, CDS)
