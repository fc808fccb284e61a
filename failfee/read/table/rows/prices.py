"""Notices par or net amounts in the wrong unit, from the prices that they imply."""

from collections.abc import Iterator

import polars as pl

from failfee.domain.errors import Problem
from failfee.read.layouts.columns import Kind

c = pl.col

_FACTORS = (100, 1_000, 1_000_000)
# Other securities, such as shares, have no price near par.
_PRICED = (c.net_amount_cents > 0) & c.isin.cat.starts_with("CA1350")


def _is_off_by(factor: int) -> pl.Expr:
    """Mark the prices that would be right but for that factor: from a quarter of par to 2.5 times par."""
    net, par = c.net_amount_cents, c.par_cents
    too_high = (net // factor).is_between(par // 4, par * 5 // 2)
    return too_high | (par // factor).is_between(net * 2 // 5, net * 4)


class Prices:
    """Counts, chunk by chunk, the rows whose net amount is far too large or too small for their par."""

    def __init__(self, kind: Kind) -> None:
        self._has_prices = {"isin", "par", "net_amount"} <= {column.name for column in kind.needed}
        self._priced = 0
        self._odd: list[pl.DataFrame] = []

    def count(self, rows: pl.DataFrame) -> None:
        if not self._has_prices:
            return
        net, par = c.net_amount_cents, c.par_cents
        far = rows.select((net > 0) & ((net > par * 20) | (par > net * 20))).to_series()
        if not far.any():
            self._priced += int((rows["net_amount_cents"] > 0).sum())
        else:
            priced = rows.select(_PRICED).to_series()
            self._priced += int(priced.sum())
            factor = pl.coalesce(pl.when(_is_off_by(n)).then(n) for n in _FACTORS)
            odd = rows.filter(far & priced).with_columns(factor=factor).drop_nulls("factor")
            self._odd.append(
                odd.select(
                    pl.len(),
                    *(c(name).first() for name in ("line", "net_amount_cents", "par_cents", "factor")),
                )
            )

    def problems(self, file: str) -> Iterator[Problem]:
        """Yield a problem if most prices are off. One odd price is left to the day's controls."""
        odd = sum(counted["len"][0] for counted in self._odd)
        if odd > 1 and odd * 2 > self._priced:
            _, line, net, par, factor = next(counted for counted in self._odd if counted["len"][0]).row(0)
            message = (
                f"{odd:,} of {self._priced:,} prices (net_amount over par) are far off: this one is about"
                f" {factor:,} times too {'high' if net > par else 'low'}. Give par and net_amount in dollars,"
                " not thousands or cents; for amounts with no decimal mark, set [input] implied_decimals"
            )
            yield Problem.about(file, message, line=line, column="par")
