"""`failfee market`: the rule books around the fee."""

import re
from collections.abc import Mapping, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

import click

from failfee.cli.common import DATE, json_option, print_json, print_table, rules_option

FILE = click.Path(path_type=Path, dir_okay=False)
TIME = click.DateTime(["%H:%M", "%H:%M:%S"])


class Percent(click.ParamType[Fraction]):
    """An exact number, with a point or a comma, and with or without its percent sign."""

    name = "percent"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Fraction:
        number = str(value).removesuffix("%").strip()
        if not re.fullmatch(r"[-+]?([0-9]{1,4}([.,][0-9]{1,20})?|\.[0-9]{1,20})", number):
            self.fail(f"{value!r} is not a number; write 3.463 for 3.463%", param, ctx)
        return Fraction(number.replace(",", "."))


def _print(report: Mapping[str, Any], as_json: bool, **tables: str) -> None:
    """Print a report: as JSON, or the named columns of each of its tables."""
    if as_json:
        print_json(report)
        return
    for number, (name, columns) in enumerate(tables.items()):
        if number:
            click.echo()
        _show([report] if name == "summary" else report[name], columns)


def _show(rows: Sequence[Mapping[str, object]], columns: str) -> None:
    """Print the named keys of a report's rows."""
    names = columns.split()
    cells = [[row[name] for row in rows] for name in names]
    types = [set(map(type, column)) for column in cells]
    texts = (
        map(_text, column) if found & {Decimal, bool, list} else column
        for column, found in zip(cells, types, strict=True)
    )
    print_table(names, zip(*texts, strict=True), [i for i, found in enumerate(types) if Decimal in found])


def _text(value: object) -> object:
    if isinstance(value, Decimal):
        return f"{value:,f}"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return ", ".join(value) if isinstance(value, list) else value


@click.group()
def market() -> None:
    """Apply the rule books around the fee.

    They cover routing to CDCC, auctions, prices, margin and basis trades.

    \b
    Example:
      failfee market price --settle 2026-07-02 --maturity 2026-10-07 --yield-pct 2.284
    """


@market.command()
@click.option("--settle", required=True, type=DATE, help="The settlement date.")
@click.option("--maturity", required=True, type=DATE, help="The maturity date.")
@click.option("--yield-pct", required=True, type=Percent(), help="The yield to maturity.")
@click.option("--coupon-pct", type=Percent(), help="A bond's annual coupon. Without it, a bill is priced.")
@click.option("--first-issue", type=DATE, help="When a bond's interest starts, for a short first coupon.")
@click.option("--first-coupon", type=DATE, help="The date of a long first coupon.")
@click.option("--money-market", is_flag=True, help="The yield is simple: for a bond with one coupon left.")
@json_option
def price(
    settle: date,
    maturity: date,
    yield_pct: Fraction,
    coupon_pct: Fraction | None,
    first_issue: date | None,
    first_coupon: date | None,
    money_market: bool,
    as_json: bool,
) -> None:
    """Price a treasury bill or a bond from its yield, per 100 of par.

    \b
    Example:
      failfee market price --settle 2026-02-26 --maturity 2036-06-01 \\
        --yield-pct 3.233 --coupon-pct 3.25 --first-issue 2026-01-30
    """
    from failfee.market.pricing import price_from_yield

    clean, interest = price_from_yield(
        settle, maturity, yield_pct, coupon_pct, first_issue, first_coupon, money_market=money_market
    )
    if as_json:
        print_json({"price": clean, "accrued_interest": interest})
    else:
        click.echo(f"{clean:f}" + (f" plus accrued interest of {interest:f}" if interest else ""))


@market.command()
@click.argument("extract", type=FILE)
@click.option("--eligible", required=True, type=FILE, help="The securities that CDCC takes.")
@click.option("--profiles", required=True, type=FILE, help="The participants' SNS profiles.")
@click.option("--net", is_flag=True, help="Add CDCC's net instructions, where the extract lacks them.")
@click.option("--out", type=FILE, help="Write the routed extract, for `run` or `forecast`.")
@click.option("--date", "day", type=DATE, help="The business date, if the extract has none.")
@click.option("--at", type=TIME, metavar="HH:MM", help="Stop at this Toronto time. Default: the day's end.")
@click.option("--cutoff", type=TIME, metavar="HH:MM", default="15:30", help="CDCC's cut-off. Default: 15:30.")
@rules_option
@json_option
def route(
    extract: Path,
    eligible: Path,
    profiles: Path,
    net: bool,
    out: Path | None,
    day: date | None,
    at: datetime | None,
    cutoff: datetime,
    rules: Path | None,
    as_json: bool,
) -> None:
    """Say which trades reach CDCC, which settle bilaterally, and why.

    \b
    Example, in data/samples/market:
      failfee market route route_trades.csv --eligible route_eligible.csv \\
        --profiles route_profiles.csv --net --out routed.csv
    """
    from failfee.market.route.day import Clock
    from failfee.market.route.report import route_extract

    clock = Clock(at.time() if at else time.max, cutoff.time())
    report = route_extract(
        extract, eligible, profiles, net=net, out=out, day=day, clock=clock, rules_file=rules
    )
    _print(report, as_json, trades="business_date transaction_id par route deadline reason match_id")


@market.command()
@click.argument("bids", type=FILE)
@click.option("--call", required=True, type=FILE, help="The call for tenders: one row.")
@click.option("--bidders", required=True, type=FILE, help="The bidders, their roles and net positions.")
@click.option(
    "--holdings", "--positions", "holdings", type=FILE, help="The parts from which net positions are built."
)
@click.option(
    "--reject", multiple=True, metavar="BID[=AMOUNT]", help="Reject a bid, or that much of it. Repeatable."
)
@click.option("--out", type=FILE, help="Write the deliveries as an extract, for `run` or `forecast`.")
@rules_option
@json_option
def auction(
    bids: Path,
    call: Path,
    bidders: Path,
    holdings: Path | None,
    reject: tuple[str, ...],
    out: Path | None,
    rules: Path | None,
    as_json: bool,
) -> None:
    """Check, allot and price the bids of a Government of Canada auction.

    \b
    Example, in data/samples/market:
      failfee market auction auction_bids.csv --call auction_call.csv \\
        --bidders auction_bidders.csv --out deliveries.csv
    """
    from failfee.market.auction.report import auction_report

    _print(
        auction_report(call, bidders, bids, holdings_file=holdings, reject=reject, out=out, rules_file=rules),
        as_json,
        summary="isin allotted average_yield_pct cutoff_yield_pct coupon_pct",
        bids="bid_id bidder yield_pct result reason allotted price net_amount",
        minimum_bidding="primary_dealer required bid met",
    )


@market.command()
@click.argument("results", type=FILE)
@click.option("--bidders", type=FILE, help="The bidders, so that a distributor that won nothing is checked.")
@click.option("--from", "first", type=DATE, help="The first day covered. Default: the first month's.")
@click.option("--through", "last", type=DATE, help="The last day covered. Default: the last month's.")
@rules_option
@json_option
def requirements(
    results: Path,
    bidders: Path | None,
    first: date | None,
    last: date | None,
    rules: Path | None,
    as_json: bool,
) -> None:
    """Check that each distributor won a bid each month, and $50 million each quarter.

    \b
    Example, in data/samples/market:
      failfee market requirements auction_results.csv --bidders auction_bidders.csv
    """
    from failfee.market.auction.requirements import requirements_report

    report = requirements_report(results, bidders_file=bidders, first=first, last=last, rules_file=rules)
    columns = "distributor period allotted met"
    _print(report, as_json, months=columns, quarters=columns)


@market.command()
@click.argument("positions", type=FILE)
@click.option("--date", "day", required=True, type=DATE, help="The day from which terms are counted.")
@rules_option
@json_option
def margin(positions: Path, day: date, rules: Path | None, as_json: bool) -> None:
    """Work out the least margin on debt positions, under article 7204 as proposed in 2008.

    \b
    Example, in data/samples/market:
      failfee market margin margin_positions.csv --date 2026-06-01
    """
    from failfee.market.margin.report import margin_report

    _print(
        margin_report(positions, day, rules_file=rules),
        as_json,
        lines="account currency long short rule market_value rate_pct margin",
        totals="account currency margin_without_pairing margin",
    )


@market.command()
@click.argument("trades", type=FILE)
@click.option("--prices", required=True, type=FILE, help="The underlyings' prices, as published.")
@rules_option
@json_option
def btc(trades: Path, prices: Path, rules: Path | None, as_json: bool) -> None:
    """Price and check basis trades on close.

    \b
    Example, in data/samples/market:
      failfee market btc btc_trades.csv --prices btc_prices.csv
    """
    from failfee.market.btc.report import btc_report

    columns = "trade_id intermediate_price final_price source final_on review breaches"
    _print(btc_report(trades, prices, rules_file=rules), as_json, trades=columns)
