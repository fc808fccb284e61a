"""The layouts of a firm's own books, and of the month's plain files that are checked against them."""

from itertools import accumulate

from failfee.read.layouts.columns import Column, Kind
from failfee.read.layouts.kinds import CURRENCY, SIDE
from failfee.read.values.amounts import Amount, Whole
from failfee.read.values.dates import Date
from failfee.read.values.text import Choice, Code, Identifier, Text, YesNo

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

_CORRECTED = [
    Column("business_date", Date(), optional=True),
    Column("transaction_id", Identifier(), optional=True),
    Column("isin", Code(), optional=True),
    _CURRENCY,
    Column("exchanged", YesNo(), optional=True),
    Column("billed_fee", Amount("signed"), optional=True),
    Column("corrected_fee", Amount("signed"), optional=True),
    Column("adjustment", Amount("signed")),
]

ADJUSTMENTS = Kind(
    "adjustments",
    [
        Column("seller_ledger", Code()),
        Column("buyer_ledger", Code()),
        Column("seller_cuid", Code(), optional=True),
        Column("buyer_cuid", Code(), optional=True),
        *_CORRECTED,
    ],
)
"""A month's `adjustments.csv`, which holds every ledger's."""

OWN_ADJUSTMENTS = Kind(
    "ledger's adjustments",
    [
        Column("ledger", Code()),
        Column("name", Text(), optional=True),
        Column("role", SIDE, optional=True),
        Column("cuid", Code(), optional=True),
        Column("other_cuid", Code(), optional=True),
        *_CORRECTED,
    ],
)
"""The file that one ledger is sent, from a month's `adjustments/` folder."""

KINDS = (BOOKS[-1], NETS, ADJUSTMENTS, OWN_ADJUSTMENTS)
