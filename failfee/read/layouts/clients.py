"""The tables with which a participant passes fees on: its clients, its failed deliveries and its pars."""

from failfee.read.layouts.columns import Column, Kind
from failfee.read.values.amounts import Amount, Fixed
from failfee.read.values.dates import Date
from failfee.read.values.text import Choice, Identifier, Isin, Text

_DATES = ("date", "fail_date", "fee_date")

CLIENTS = Kind(
    "clients",
    [
        Column("account", Identifier(), aliases=("internal_account", "compte", "compte interne")),
        Column("client", Text(), aliases=("client_name", "client_id", "nom du client", "customer")),
        Column(
            "weight",
            Fixed(6, "non-negative", percent=True),
            optional=True,
            aliases=("poids", "pondération", "weighting"),
            decides_money=True,
            output="weight_e6",
        ),
    ],
    key=("account", "client"),
    read_by="passthrough",
)

INCOMING = Kind(
    "failed deliveries",
    [
        Column("business_date", Date(), aliases=(*_DATES, "due_date", "value_date")),
        Column("isin", Isin()),
        Column("counterparty", Text(), aliases=("counterparty_cuid", "other_cuid", "contrepartie")),
        Column("par", Amount("positive")),
        Column(
            "delivered_on",
            Date(),
            optional=True,
            aliases=("settled_on", "received_on", "livré le", "reçu le"),
            like="settled_on",
            decides_money=True,
        ),
        Column("reference", Identifier(), optional=True, aliases=("id", "loan_id", "transaction_id")),
        Column("delivery", Choice("DVD", "FOP", "PLEDGE"), optional=True),
    ],
    read_by="claims",
)

PARS = Kind(
    "pars",
    [
        Column("transaction_id", Identifier(), aliases=("id", "trade_id", "transaction", "trade", "txn_id")),
        Column("par", Amount("non-negative"), aliases=("charged_par",)),
        Column("business_date", Date(), optional=True, aliases=_DATES),
    ],
    key=("transaction_id", "business_date"),
    read_by="claims",
)

KINDS = (CLIENTS, INCOMING, PARS)
