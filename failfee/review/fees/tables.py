"""The tables that the review commands read, besides the CDS layouts."""

from itertools import accumulate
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
from failfee.read.layouts.kinds import CURRENCY, SIDE
from failfee.read.sources.files import PathLike
from failfee.rules.file import Rules, load_rules

_ID = Column("transaction_id", Identifier(), aliases=("id", "trade_id", "transaction", "trade", "txn_id"))
_DATES = ("date", "fail_date", "fee_date")
_CURRENCY = Column("currency", CURRENCY, default="CAD", aliases=("CUR", "CCY", "devise"))

_ROLE = Choice(S=("seller", "sell", "vendeur", "vente"), B=("buyer", "buy", "acheteur", "achat"))

# A vague header is taken only where there is no plain one: beside `Fail Fee`, `Amount` is something else.
_ID_HEADERS = (
    ("trade_id", "txn_id", "trade_ref", "transaction_ref", "trade_no", "transaction_no", "no de transaction"),
    ("id", "identifiant", "transaction", "trade"),
    ("reference", "ref", "trade_reference", "trade_number", "transaction_number", "numéro de transaction"),
)
_FEE_HEADERS = (
    ("Fail Fee", "fees", "fee_amount", "frais", "fee_cad", "frais_cad", "our_fee", "expected_fee"),
    ("amount", "montant", "penalty", "pénalité", "charge"),
)
_OPTIONAL_IN_BOOKS = [
    Column("business_date", Date(), optional=True, aliases=_DATES),
    Column("currency", CURRENCY, optional=True, aliases=_CURRENCY.aliases),
    Column("ledger", Code(), optional=True),
    Column("role", _ROLE, optional=True),
    Column("other_cuid", Code(), optional=True, aliases=("counterparty_cuid",)),
    Column("isin", Code(), optional=True),
    Column("proceeds", Amount(), optional=True, aliases=("net_amount",)),
    Column("fee_rate_bps", Whole(most=100_000), optional=True),
    Column("days", Whole(most=36_500), optional=True),
    Column("submitter", SIDE, optional=True),
    Column("submitter_internal_account", Text(), optional=True, aliases=("SMTR INTL A/C",)),
    Column("acceptor_internal_account", Text(), optional=True, aliases=("ACCPTR INTL A/C",)),
]
BOOKS = [
    Kind(
        "books",
        [
            Column("transaction_id", Identifier(), aliases=ids),
            Column("fee", Amount("signed"), aliases=fees),
            *_OPTIONAL_IN_BOOKS,
        ],
    )
    for fees in accumulate(_FEE_HEADERS)
    for ids in accumulate(_ID_HEADERS)
]
"""The user's own record of fees, plainest headers first. A month's `detail/` file is one too."""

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
    return rules, read_settings(rules, str(path), kinds=(*BOOKS, NETS, CLIENTS, INCOMING, PARS))
