"""The layouts of a firm's own blotter and books, and of the plain files that come with a month's bill."""

from dataclasses import replace

import polars as pl

from failfee.read.layouts.columns import Column, Kind, RowRule
from failfee.read.layouts.kinds import CURRENCY, SIDE, TRADES
from failfee.read.layouts.one_sided import COUNTERPARTY, OUR_SIDE, OWN_CUID, Cusip
from failfee.read.values.amounts import Amount, Whole
from failfee.read.values.dates import Date
from failfee.read.values.text import Choice, Code, Identifier, Text, YesNo
from failfee.read.values.times import Timestamp

c = pl.col


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split(", "))


_CURRENCY = Column("currency", CURRENCY, default="CAD", aliases=("CUR", "CCY", "devise"))
_CDS_ID = Column(
    "transaction_id",
    Identifier(),
    optional=True,
    aliases=_words("cds_id, cds_ref, cds_reference, cdsx_id, cds_transaction_id, trade_id, txn_id"),
    vague=_words("transaction_ref, trade_no, transaction_no, id, identifiant, transaction, trade"),
)
_REFERENCE = Column(
    "reference",
    Identifier(),
    optional=True,
    aliases=_words("our_reference, our_ref, ref, trade_ref, trade_reference"),
    vague=_words("trade_number, transaction_number, numéro de transaction, no de transaction"),
)
_UNNAMED = RowRule(
    "reference",
    c.reference.is_null() & c.transaction_id.is_null(),
    "is blank, and the row has no transaction_id; fill in one of them",
)
_BLOTTER_STATUS = Choice(
    C=_words(
        "confirmed, matched, open, outstanding, unsettled, fail, failed, failing, late, partial,"
        " partially settled, confirmé, confirmée, apparié, ouvert, ouverte, en défaut, non réglé, non réglée"
    ),
    U=_words("unconfirmed, not confirmed, non confirmé, non confirmée"),
    P=_words("pending, en attente, en suspens"),
    DK=_words("don't know, do not know, DKed"),
    S=_words("settled, settled late, complete, completed, closed, réglé, réglée"),
    D=_words("deleted, cancelled, canceled, CXL, void, voided, supprimé, supprimée, annulé, annulée"),
)

BLOTTER = Kind(
    "blotter",
    [
        _REFERENCE,
        _CDS_ID,
        OUR_SIDE,
        COUNTERPARTY,
        OWN_CUID,
        TRADES.column("isin"),
        Column("par", Amount("signed")),
        Column("net_amount", Amount("signed")),
        TRADES.column("value_date"),
        Column("settled_on", Date(), optional=True),
        Column("settled_at", Timestamp(on="settled_on"), optional=True),
        Column("cancelled_on", Date(), optional=True, decides_money=True),
        replace(TRADES.column("trade_date"), optional=True),
        Column("business_date", Date(), optional=True),
        Column("account", Text(), optional=True),
        Column("status", _BLOTTER_STATUS, default="C", decides_money=True),
        *map(TRADES.column, ("currency", "ccp", "fail_reason", "delivery", "mode", "settled_par")),
        *map(TRADES.column, ("submitter", "seller_release", "buyer_release")),
    ],
    one_of=(("reference", "transaction_id"), ("settled_on", "settled_at")),
    rules=(_UNNAMED, RowRule("par", c.par_cents == 0, "is zero; give the par that was to be delivered")),
    read_by="accrue and reconcile",
)
"""One row for each of a firm's trades, or for each partial delivery."""

_DEBIT, _CREDIT = _words("D, DB, DT, debit, débit"), _words("C, CT, credit, crédit")
_SIDE_OR_ENTRY = Choice(
    S=_words("seller, sell, sale, sold, deliver, delivery, DELI, vendeur, vente, V, livrer, livraison"),
    B=_words("buyer, buy, purchase, bought, receive, receipt, RECE, acheteur, achat, A, recevoir, réception"),
    DR=(*_DEBIT, "pay", "payable"),
    CR=(*_CREDIT, "receivable"),
)
_FEE_HEADERS = _words("Fail Fee, fees, fee_amount, frais, fee_cad, frais_cad, our_fee, expected_fee")
_ENTRY_HEADERS = _words("D/C, Debit/Credit, Débit/Crédit, Dt/Ct, Cr/Dr, Dr/Cr Indicator, CdtDbtInd")
_POSTING_HEADERS = _words(
    "post_date, posted, posted_on, gl_date, entry_date, booking_date, booked_on, accounting_date,"
    " date comptable, date de comptabilisation, date d'écriture"
)

BOOKS = Kind(
    "books",
    [
        _CDS_ID,
        _REFERENCE,
        Column(
            "fee",
            Amount("signed", debit=-1),
            optional=True,
            aliases=_FEE_HEADERS,
            vague=_words("accrual, accrued, amount, montant, penalty, pénalité, charge"),
        ),
        Column("debit", Amount("signed"), optional=True, aliases=_words("Dr, debit_amount, debits")),
        Column("credit", Amount("signed"), optional=True, aliases=_words("Cr, credit_amount, credits")),
        Column("dr_cr", Choice(DR=_DEBIT, CR=_CREDIT), optional=True, aliases=_ENTRY_HEADERS),
        Column(
            "role",
            _SIDE_OR_ENTRY,
            optional=True,
            aliases=_words("side, sens, direction, Pay/Receive, Pay/Rec"),
            like="side",
        ),
        Column(
            "business_date",
            Date(),
            optional=True,
            aliases=_words("fail_date, fee_date, accrual_date"),
            vague=("date",),
        ),
        Column("posting_date", Date(), optional=True, aliases=_POSTING_HEADERS),
        replace(_CURRENCY, default=None, optional=True, decides_money=True, blank_means="CAD"),
        Column("ledger", Code(), optional=True),
        Column("other_cuid", Code(), optional=True, aliases=("counterparty_cuid",)),
        Column("counterparty", Text(), optional=True),
        Column("isin", Code(), optional=True),
        Column("cusip", Cusip(), optional=True),
        Column("value_date", Date(), optional=True),
        Column("proceeds", Amount("signed"), optional=True, aliases=("net_amount",)),
        Column("fee_rate_bps", Whole(most=100_000), optional=True),
        Column("days", Whole(most=36_500), optional=True),
        Column("submitter", SIDE, optional=True),
        Column("submitter_internal_account", Text(), optional=True, aliases=("SMTR INTL A/C",)),
        Column("acceptor_internal_account", Text(), optional=True, aliases=("ACCPTR INTL A/C",)),
    ],
    one_of=(("transaction_id", "reference"), ("fee", "debit", "credit")),
    read_by="reconcile",
)
"""A firm's own record of its fees. A month's `detail/` file is one too."""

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
    read_by="reconcile",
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
    read_by="validate and reconcile",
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
    read_by="validate and reconcile",
)
"""The file that one ledger is sent, from a month's `adjustments/` folder."""

KINDS = (BLOTTER, BOOKS, NETS, ADJUSTMENTS, OWN_ADJUSTMENTS)
