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
        self._priced = self._odd = 0
        self._example: tuple[int, ...] = ()

    def count(self, rows: pl.DataFrame) -> None:
        if not self._has_prices:
            return
        net, par = c.net_amount_cents, c.par_cents
        factor = pl.coalesce(pl.when(_is_off_by(n)).then(n) for n in _FACTORS)
        far = rows.select("line", net, par, "isin").filter((net > par * 20) | (par > net * 20))
        odd = far.filter(_PRICED).select("line", net, par, factor).drop_nulls()
        self._priced += int(rows.select(_PRICED if odd.height else net > 0).to_series().sum())
        self._odd += odd.height
        self._example = self._example or next(odd.iter_rows(), ())

    def problems(self, file: str) -> Iterator[Problem]:
        """Yield a problem if most prices are off. One odd price is left to the day's controls."""
        if self._odd > 1 and self._odd * 2 > self._priced:
            line, net, par, factor = self._example
            message = (
                f"{self._odd:,} of {self._priced:,} prices (net_amount over par) are far off: this one is"
                f" about {factor:,} times too {'high' if net > par else 'low'}. Give both in dollars,"
                " not thousands or cents; for amounts with no decimal mark, set [input] implied_decimals"
            )
            yield Problem.about(file, message, line=line, column="par")
