from dataclasses import fields
from decimal import Decimal

from failfee.review.breaks.model import Break, Bridge, Step
from failfee.web.chart import waterfall
from failfee.web.listing import IndexedBreaks, Listing


def a_break(number):
    """Break n is out by n dollars. An odd one is a debit, and has another cause."""
    kind, sign = ("fee", -1) if number % 2 else ("rounding", 1)
    own = {"kind": kind, "transaction_id": f"T{number:03}", "difference": Decimal(sign * number)}
    return Break(**dict.fromkeys(field.name for field in fields(Break)) | own | {"currency": "CAD"})


BREAKS = IndexedBreaks([a_break(number) for number in range(250)])


def positions(**asked):
    return [position for position, _ in Listing(BREAKS, asked).rows]


def test_the_pages_hold_every_break_once_and_any_page_number_is_safe():
    assert [each for page in "123" for each in positions(page=page)] == list(range(250))
    assert positions(page="99") == positions(page="3")
    assert positions(page="0") == positions(page="²") == positions(page="9" * 5000) == positions()


def test_differences_sort_by_size_across_pages():
    assert positions(sort="-difference")[:3] == [249, 248, 247]
    assert positions(sort="no such column") == positions()


def test_filters_combine_and_the_total_covers_every_page():
    assert positions(kind="fee", q="t24") == [241, 243, 245, 247, 249]
    assert Listing(BREAKS, {"kind": "fee"}).totals == {"CAD": -(125**2)}


def test_a_link_keeps_the_filters_and_returns_to_the_first_page():
    listing = Listing(BREAKS, {"kind": "fee", "page": "2", "sort": "-difference", "token": "secret"})
    assert listing.sort_link("difference") == "?kind=fee&sort=difference"


def test_the_chart_spans_the_running_totals():
    steps = [Step("fee", 1, Decimal(-20)), Step("rounding", 1, Decimal(5))]
    bars = waterfall(Bridge("CAD", Decimal(1000), steps, Decimal(985)))
    assert bars == [(98, 98), (98, 2), (2, 26), (26, 26)]
    assert waterfall(Bridge("CAD", Decimal(7), [], Decimal(7))) == [(50, 50), (50, 50)]
