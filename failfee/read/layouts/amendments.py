"""The tables that `failfee amend --file` takes. Their values stay text until the trade is found."""

from dataclasses import replace

from failfee.read.layouts.columns import Column, Kind
from failfee.read.layouts.kinds import TRADES
from failfee.read.values.dates import Date
from failfee.read.values.text import Identifier, Text

AMENDABLE = {c.name: c for c in TRADES.columns if c.name not in ("business_date", "transaction_id")}
"""The columns of a trade that an amendment can set."""


class _TextOrMoment(Text):
    """Text in which a workbook's dates and times are expected, and come out in ISO form."""

    holds = "times"


def _as_text(column: Column) -> Column:
    text = _TextOrMoment() if column.type.holds in ("dates", "times") else Text()
    return replace(column, type=text, default=None, optional=True, decides_money=False, output=column.name)


_TRADE = Column("transaction_id", Identifier(), aliases=("id",))
_DAY = Column("business_date", Date(), optional=True, aliases=("date",), decides_money=True)
_NOTES = ("note", "notes", "comment", "comments", "remarks", "motif", "commentaire", "remarques")
_REASON = Column("reason", Text(), optional=True, aliases=_NOTES)

AMENDMENTS = Kind(
    "amendments",
    [
        _TRADE,
        Column("column", Text(), aliases=("field", "colonne", "champ")),
        Column("value", _TextOrMoment(), optional=True, aliases=("new_value", "valeur", "nouvelle valeur")),
        _DAY,
        _REASON,
    ],
    one_of=(("value",),),
    read_by="amend --file",
)
"""A row for each cell to set. A blank value clears the cell."""

AMENDED_TRADES = Kind(
    "amended trades",
    [_TRADE, _DAY, _REASON, *map(_as_text, AMENDABLE.values())],
    one_of=(tuple(AMENDABLE),),
    read_by="amend --file",
)
"""A row for each trade, under the extract's own headers. A blank cell is left as it is.

It is not among `KINDS`, because `check` would take an extract that lacks a column for one of these.
"""

KINDS = (AMENDMENTS,)
