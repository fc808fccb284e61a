"""Signing a month off.

standing  adds up one ledger's bridge from the runs that were tracked
months    says which breaks hold a month up, and whether its signature still stands
signing   records the signature
signed    writes the signed-off reconciliation
"""

from failfee.review.register.signoff.months import TrackedMonth, tracked_months
from failfee.review.register.signoff.signing import SignOff, signoff, write_signed

__all__ = ["SignOff", "TrackedMonth", "signoff", "tracked_months", "write_signed"]
