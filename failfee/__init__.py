"""Settlement fail fees for Government of Canada bonds and bills.

The names below are the public API; everything else may change. They load on first use, so that
importing the package does not import polars or DuckDB.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from failfee.domain.errors import FailfeeError, InputRefused, Problem, StorageFailed, WrongUsage
from failfee.domain.version import __version__

if TYPE_CHECKING:
    from failfee.books.check import check as check
    from failfee.books.months import close as close
    from failfee.books.months import month as month
    from failfee.books.revisions import history as history
    from failfee.books.revisions import write_revision as write_revision
    from failfee.books.status import init as init
    from failfee.books.status import status as status
    from failfee.books.verify import verify as verify
    from failfee.books.waivers import reinstate as reinstate
    from failfee.books.waivers import waive as waive
    from failfee.insight.forecast import forecast as forecast
    from failfee.insight.report import report as report
    from failfee.insight.views import sql as sql
    from failfee.insight.views import view as view
    from failfee.insight.whatif import whatif as whatif
    from failfee.pipeline import run as run
    from failfee.price.fee import fee as fee
    from failfee.review.claims import claims as claims
    from failfee.review.explain import explain as explain
    from failfee.review.passthrough import passthrough as passthrough
    from failfee.review.reconcile import reconcile as reconcile
    from failfee.review.validate import validate as validate
    from failfee.showcase import demo as demo

_LAZY = {
    "run": "failfee.pipeline",
    "check": "failfee.books.check",
    "demo": "failfee.showcase",
    "month": "failfee.books.months",
    "close": "failfee.books.months",
    "waive": "failfee.books.waivers",
    "reinstate": "failfee.books.waivers",
    "verify": "failfee.books.verify",
    "status": "failfee.books.status",
    "init": "failfee.books.status",
    "history": "failfee.books.revisions",
    "write_revision": "failfee.books.revisions",
    "fee": "failfee.price.fee",
    "claims": "failfee.review.claims",
    "explain": "failfee.review.explain",
    "passthrough": "failfee.review.passthrough",
    "reconcile": "failfee.review.reconcile",
    "validate": "failfee.review.validate",
    "report": "failfee.insight.report",
    "forecast": "failfee.insight.forecast",
    "whatif": "failfee.insight.whatif",
    "sql": "failfee.insight.views",
    "view": "failfee.insight.views",
}

__all__ = ["FailfeeError", "InputRefused", "Problem", "StorageFailed", "WrongUsage", "__version__"]
__all__ += list(_LAZY)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module 'failfee' has no attribute {name!r}")
        return getattr(import_module(_LAZY[name]), name)
