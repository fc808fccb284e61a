"""What `--track` does.

runs         splits a result of `validate` or `reconcile` by ledger and month
tracker      opens the breaks that a run finds, and clears those that it finds gone
adjustments  says which breaks the adjustments of later months have mended
"""

from failfee.review.register.tracking.tracker import track

__all__ = ["track"]
