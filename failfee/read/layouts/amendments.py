"""The tables that `failfee amend --file` takes. Their values are text, and are read later as trades' cells."""

from dataclasses import replace

from failfee.read.layouts.columns import Column, Kind
from failfee.read.layouts.kinds import TRADES
from failfee.read.values.dates import Date
from failfee.read.values.text import Identifier, Text

AMENDABLE = {c.name: c for c in TRADES.columns if c.name not in ("business_date", "transaction_id")}
"""The columns of a trade that an amendment can set."""

_TRADE = Column("transaction_id", Identifier(), aliases=("id",))
_DAY = Column("business_date", Date(), optional=True, aliases=("date",), decides_money=True)
_REASON = Column("reason", Text(), optional=True, aliases=("note", "comment", "motif", "commentaire"))

AMENDMENTS = Kind(
    "amendments",
    [
        _TRADE,
        Column("column", Text(), aliases=("field", "colonne", "champ")),
        Column("value", Text(), optional=True, aliases=("new_value", "valeur", "nouvelle valeur")),
        _DAY,
        _REASON,
    ],
    one_of=(("value",),),
    read_by="amend --file",
)
"""A row for each cell to set. A blank value clears the cell."""

AMENDED_TRADES = Kind(
    "amended trades",
    [
        _TRADE,
        _DAY,
        _REASON,
        *(
            replace(column, type=Text(), default=None, optional=True, decides_money=False, output=column.name)
            for column in AMENDABLE.values()
        ),
    ],
    read_by="amend --file",
)
"""A row for each trade, under the extract's own headers. A blank cell is left as it is.

It is not among `KINDS`, because `check` would take an extract that lacks a column for one of these.
"""

KINDS = (AMENDMENTS,)
