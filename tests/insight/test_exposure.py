from decimal import Decimal

import failfee
from tests.support import extract, rules, trade


def test_break_even_leaves_out_a_fee_that_is_not_exchanged(cli):
    rules('[[rules]]\nfrom = 2021-01-01\nstage = "trial_1"\n')
    found = failfee.forecast(extract("2021-05-25", trade()))
    # The target was 0.25%, which is $50.00 a day on $7.3 million.
    assert (found.break_even_bps, found.cures[0].break_even) == (25, Decimal("50.00"))
