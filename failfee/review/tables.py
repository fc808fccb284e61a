"""The tables that the review commands read, besides the CDS layouts."""

from pathlib import Path

from failfee.domain.settings import ReadSettings
from failfee.read import (
    Amount,
    Choice,
    Code,
    Column,
    Date,
    Fixed,
    Identifier,
    Isin,
    Kind,
    Text,
    Whole,
    read_settings,
)
from failfee.read.files import PathLike
from failfee.read.kinds import CURRENCY, SIDE
from failfee.rules.file import Rules, load_rules

_ID = Column("transaction_id", Identifier(), aliases=("id", "trade_id", "transaction", "trade", "txn_id"))
_DATES = ("date", "fail_date", "fee_date")
_CURRENCY = Column("currency", CURRENCY, default="CAD", aliases=("CUR", "CCY", "devise"))

BOOKS = Kind(
    "books",
    [
        _ID,
        Column(
            "fee", Amount("signed"), aliases=("Fail Fee", "fees", "fee_amount", "amount", "frais", "montant")
        ),
        Column("business_date", Date(), optional=True, aliases=_DATES),
        Column("currency", CURRENCY, optional=True, aliases=_CURRENCY.aliases),
        Column("ledger", Code(), optional=True),
        Column("role", SIDE, optional=True),
        Column("other_cuid", Code(), optional=True, aliases=("counterparty_cuid",)),
        Column("isin", Code(), optional=True),
        Column("proceeds", Amount(), optional=True, aliases=("net_amount",)),
        Column("fee_rate_bps", Whole(most=100_000), optional=True),
        Column("days", Whole(most=36_500), optional=True),
        Column("submitter", SIDE, optional=True),
        Column("submitter_internal_account", Text(), optional=True, aliases=("SMTR INTL A/C",)),
        Column("acceptor_internal_account", Text(), optional=True, aliases=("ACCPTR INTL A/C",)),
    ],
)
"""The user's own record of fees. A month's `detail/` file is one too."""

NETS = Kind(
    "net",
    [
        Column("ledger", Code()),
        _CURRENCY,
        Column("receivable", Amount("signed")),
        Column("payable", Amount("signed")),
        Column("adjustments", Amount("signed"), default="0"),
        Column("net", Amount("signed")),
        Column("exchanged", Amount("signed"), optional=True),
    ],
)

ADJUSTMENTS = Kind(
    "adjustments",
    [
        Column("seller_ledger", Code()),
        Column("buyer_ledger", Code()),
        _CURRENCY,
        Column("adjustment", Amount("signed")),
    ],
)

OWN_ADJUSTMENTS = Kind(
    "ledger's adjustments", [Column("ledger", Code()), _CURRENCY, Column("adjustment", Amount("signed"))]
)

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
    return rules, read_settings(rules.tables, str(path), kinds=(BOOKS, NETS, CLIENTS, INCOMING, PARS))
