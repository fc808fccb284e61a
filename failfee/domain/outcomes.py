"""The 15 outcomes of a row, in the order in which they are tried."""

NOT_DUE_TODAY = ("out_of_scope", "not_dvp", "deleted", "not_due", "novated", "settled_earlier")
FAILS = (
    "disputed",
    "unconfirmed_by_buyer",
    "buyer_hold",
    "buyer_funds",
    "unconfirmed_by_seller",
    "seller_hold",
    "covered",
    "seller_short",
)
OUTCOMES = (*NOT_DUE_TODAY, "settled", *FAILS)
CHARGED = ("unconfirmed_by_seller", "seller_hold", "seller_short")
