"""Settlement fail fees for Government of Canada bonds and bills.

The names below are the public API; everything else may change. They load on first use, so that
importing the package does not import polars or DuckDB.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from failfee.domain.errors import FailfeeError, InputRefused, Problem, StorageFailed, WrongUsage
from failfee.domain.version import __version__

if TYPE_CHECKING:
    from failfee.home.audit.backup import backup as backup
    from failfee.home.audit.history import history as history
    from failfee.home.audit.history import write_revision as write_revision
    from failfee.home.audit.status import init as init
    from failfee.home.audit.status import status as status
    from failfee.home.audit.verify import verify as verify
    from failfee.home.booking.amendments import amend as amend
    from failfee.home.booking.months import close as close
    from failfee.home.booking.months import month as month
    from failfee.home.booking.waivers import reinstate as reinstate
    from failfee.home.booking.waivers import waive as waive
    from failfee.home.booking.withdrawal import withdraw as withdraw
    from failfee.home.intake.check import check as check
    from failfee.insight.forecast import forecast as forecast
    from failfee.insight.report import report as report
    from failfee.insight.views import sql as sql
    from failfee.insight.views import view as view
    from failfee.insight.whatif import whatif as whatif
    from failfee.pipeline import run as run
    from failfee.price.fee import fee as fee
    from failfee.review.accrue.accrue import accrue as accrue
    from failfee.review.billing.invoice import invoice as invoice
    from failfee.review.billing.journal import journal as journal
    from failfee.review.claims.claims import claims as claims
    from failfee.review.explain.explain import explain as explain
    from failfee.review.passthrough.passthrough import passthrough as passthrough
    from failfee.review.reconcile.reconcile import reconcile as reconcile
    from failfee.review.register.breaks import breaks as breaks
    from failfee.review.register.breaks import update_breaks as update_breaks
    from failfee.review.register.claims import tracked_claims as tracked_claims
    from failfee.review.register.importing import import_breaks as import_breaks
    from failfee.review.register.signoff import signoff as signoff
    from failfee.review.validate.validate import validate as validate
    from failfee.synthetic_demo import demo as demo

_LAZY = {
    "run": "failfee.pipeline",
    "check": "failfee.home.intake.check",
    "demo": "failfee.synthetic_demo",
    "month": "failfee.home.booking.months",
    "close": "failfee.home.booking.months",
    "waive": "failfee.home.booking.waivers",
    "reinstate": "failfee.home.booking.waivers",
    "verify": "failfee.home.audit.verify",
    "status": "failfee.home.audit.status",
    "init": "failfee.home.audit.status",
    "history": "failfee.home.audit.history",
    "write_revision": "failfee.home.audit.history",
    "fee": "failfee.price.fee",
    "claims": "failfee.review.claims.claims",
    "explain": "failfee.review.explain.explain",
    "passthrough": "failfee.review.passthrough.passthrough",
    "reconcile": "failfee.review.reconcile.reconcile",
    "validate": "failfee.review.validate.validate",
    "report": "failfee.insight.report",
    "forecast": "failfee.insight.forecast",
    "whatif": "failfee.insight.whatif",
    "sql": "failfee.insight.views",
    "view": "failfee.insight.views",
    "amend": "failfee.home.booking.amendments",
    "withdraw": "failfee.home.booking.withdrawal",
    "backup": "failfee.home.audit.backup",
    "accrue": "failfee.review.accrue.accrue",
    "breaks": "failfee.review.register.breaks",
    "update_breaks": "failfee.review.register.breaks",
    "import_breaks": "failfee.review.register.importing",
    "tracked_claims": "failfee.review.register.claims",
    "signoff": "failfee.review.register.signoff",
    "invoice": "failfee.review.billing.invoice",
    "journal": "failfee.review.billing.journal",
}

__all__ = ["FailfeeError", "InputRefused", "Problem", "StorageFailed", "WrongUsage", "__version__"]
__all__ += list(_LAZY)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module 'failfee' has no attribute {name!r}")
        return getattr(import_module(_LAZY[name]), name)
