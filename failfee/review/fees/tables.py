"""The tables that the review commands read, besides the CDS layouts."""

from pathlib import Path

from failfee.domain.settings import ReadSettings
from failfee.read import (
    Amount,
    Choice,
    Column,
    Date,
    Fixed,
    Identifier,
    Isin,
    Kind,
    Text,
    read_settings,
)
from failfee.read.layouts.books import BOOKS, NETS
from failfee.read.sources.files import PathLike
from failfee.rules.file import Rules, load_rules

_ID = Column("transaction_id", Identifier(), aliases=("id", "trade_id", "transaction", "trade", "txn_id"))
_DATES = ("date", "fail_date", "fee_date")

CLIENTS = Kind(
    "clients",
    [
        Column("account", Identifier(), aliases=("internal_account", "compte")),
        Column("client", Text(), aliases=("client_name", "client_id")),
        Column(
            "weight",
            Fixed(6, "non-negative", percent=True),
            optional=True,
            aliases=("poids",),
            output="weight_e6",
        ),
    ],
    key=("account", "client"),
)

INCOMING = Kind(
    "failed deliveries",
    [
        Column("business_date", Date(), aliases=(*_DATES, "due_date", "value_date")),
        Column("isin", Isin()),
        Column("counterparty", Text(), aliases=("counterparty_cuid", "other_cuid", "contrepartie")),
        Column("par", Amount("positive")),
        Column("delivered_on", Date(), optional=True, aliases=("settled_on", "received_on")),
        Column("reference", Identifier(), optional=True, aliases=("id", "loan_id", "transaction_id")),
        Column("delivery", Choice("DVD", "FOP", "PLEDGE"), optional=True),
    ],
)

PARS = Kind(
    "pars",
    [
        _ID,
        Column("par", Amount("non-negative"), aliases=("charged_par",)),
        Column("business_date", Date(), optional=True, aliases=_DATES),
    ],
    key=("transaction_id", "business_date"),
)


def rules_and_settings(path: PathLike | None) -> tuple[Rules, ReadSettings]:
    """A rules file, or the defaults, and what it says about reading the user's tables."""
    rules = load_rules(Path(path)) if path else Rules()
    return rules, read_settings(rules, str(path), kinds=(*BOOKS, NETS, CLIENTS, INCOMING, PARS))
