"""Every kind of table that any command reads. A module of this package lists its own in `KINDS`."""

import pkgutil
from functools import cache
from importlib import import_module

from failfee.read import layouts
from failfee.read.layouts import kinds
from failfee.read.layouts.columns import Column, Kind
from failfee.read.layouts.one_sided import stand_ins


@cache
def all_kinds() -> tuple[Kind, ...]:
    """Return the kinds of the nightly run and CDS's fee files first, and then the others."""
    modules = (import_module(f"{layouts.__name__}.{m.name}") for m in pkgutil.iter_modules(layouts.__path__))
    others = (kind for module in modules for kind in getattr(module, "KINDS", ()))
    return tuple(dict.fromkeys([*kinds.KINDS, *others]))


def mappable_columns(kind: Kind) -> list[Column]:
    """Return the columns of a kind, and then those that may stand in for some of them."""
    columns = {column.name: column for column in kind.columns}
    for stand_in in stand_ins(kind):
        for column in stand_in.columns:
            columns.setdefault(column.name, column)
    return list(columns.values())
