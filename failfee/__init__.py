"""Settlement fail fees for Government of Canada bonds and bills.

The names below are the public API; everything else may change. They load on first use, so that
importing the package does not import polars or DuckDB.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from failfee.domain.errors import FailfeeError, InputRefused, Problem, StorageFailed, WrongUsage
from failfee.domain.version import __version__

if TYPE_CHECKING:
    from failfee.price.fee import fee as fee

_LAZY = {
    "fee": "failfee.price.fee",
}

__all__ = ["FailfeeError", "InputRefused", "Problem", "StorageFailed", "WrongUsage", "__version__"]
__all__ += list(_LAZY)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module 'failfee' has no attribute {name!r}")
        return getattr(import_module(_LAZY[name]), name)
