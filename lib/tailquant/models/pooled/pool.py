"""The pool: many assets' days on one scale, and the regression on those before a given year."""

from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailquant._types import Floats, Ints
from tailquant.core import alerts, checks
from tailquant.core.horizon import sums
from tailquant.core.ranges import screen_ranges, some_days, usual
from tailquant.core.volatility import garman_klass
from tailquant.data import bundled
from tailquant.models.pooled.volatilities import FROM_CLOSES, NAMES, WARM_UP, volatilities
from tailquant.solvers import pooling

LAST_YEAR = 2012  # of the bundled pool
_EVERY = 8  # the bundled pool takes every eighth stock of the panel; twice as many gained nothing
_BREAK = 50  # times the median size of recent returns; the crash of 1987 was about 30


class Rows(NamedTuple):
    """Days of any assets, each divided by its own volatility. ``columns`` has a row a regressor."""

    columns: Floats
    y: Floats
    dates: Ints  # as 20121231

    def before(self, year: int) -> "Rows":
        """The rows of earlier years. They must be in the order of their dates."""
        end = self.dates.searchsorted(10_000 * year)
        return Rows(self.columns[:, :end], self.y[:end], self.dates[:end])


def rows_of(y: Floats, ranges: Floats | None, dates: Ints, horizon: int = 1) -> Rows:
    """One asset's days after its warm-up. Given ranges, only those that follow a day with one.

    A sum over several days takes the date of its last, on which it becomes known.
    """
    table, scale = volatilities(y, ranges)
    usable = (np.arange(len(y)) >= WARM_UP) & (scale[:-1] > 0)
    if ranges is not None:
        usable[1:] &= ranges[:-1] > 0
    ahead = sums(y, horizon)
    days = np.flatnonzero(usable[: len(ahead)])
    return Rows(table[:, days] / scale[days], ahead[days] / scale[days], dates[days + horizon - 1])


def stack(parts: Iterable[Rows]) -> Rows:
    """Join rows, in the order of their dates."""
    columns, y, dates = (np.concatenate(field, axis=-1) for field in zip(*parts, strict=True))
    order = np.argsort(dates, kind="stable")
    return Rows(columns[:, order], y[order], dates[order])


def regress(rows: Rows, level: float) -> tuple[Floats, bool]:
    """Fit with no intercept, and every coefficient on the tail's side. Say if it is optimal."""
    k = len(rows.columns)
    rules = np.full(k, -np.inf if level <= 0.5 else np.inf)
    columns, cold = np.ascontiguousarray(rows.columns), np.full(k, -1, np.int64)
    params, _, proved = pooling.solve(columns, rows.y, level, rules, cold)
    return params, proved


class Pool:
    """Assets' returns, each with its ranges or None. It remembers its fits."""

    def __init__(self, assets: list[tuple[pd.Series, pd.Series | None]], horizon: int = 1) -> None:
        self._assets, self.horizon = assets, horizon
        self._longer: dict[int, Pool] = {}
        self.has_ranges = any(ranges is not None for _, ranges in assets)
        self.last_year = max(returns.index[-1].year for returns, _ in assets)
        self._rows: dict[bool, Rows] = {}
        self.multiples: dict[tuple[float, int, bytes], float] = {}  # by level, rows and params
        self._fits: dict[tuple[float, int, bool], tuple[Floats, bool]] = {}

    def over(self, horizon: int) -> "Pool":
        """The same assets, with sums over so many days in place of their returns."""
        return self._longer.setdefault(horizon, Pool(self._assets, horizon))

    def rows(self, year: int, with_ranges: bool) -> Rows:
        """The rows before a year."""
        if with_ranges not in self._rows:
            k = len(NAMES if with_ranges else FROM_CLOSES)
            parts = [Rows(np.empty((k, 0)), np.empty(0), np.empty(0, np.int64))]
            for returns, ranges in self._assets:
                if with_ranges and ranges is None:
                    continue
                days = pd.DatetimeIndex(returns.index)
                dates = (10_000 * days.year + 100 * days.month + days.day).to_numpy(np.int64)
                given = ranges.to_numpy() if with_ranges and ranges is not None else None
                parts.append(rows_of(returns.to_numpy(), given, dates, self.horizon))
            self._rows[with_ranges] = stack(parts)
        return self._rows[with_ranges].before(year)

    def regress(self, level: float, year: int, with_ranges: bool) -> tuple[Floats, bool]:
        """:func:`regress` on the rows before a year."""
        key = level, min(year, self.last_year + 1), with_ranges
        if key not in self._fits:
            self._fits[key] = regress(self.rows(year, with_ranges), level)
        return self._fits[key]


def check_ranges(values: Floats, name: str) -> None:
    """Raise on what cannot be a day's volatility. Zero and NaN mark a day without one."""
    if (values < 0).any() or np.isinf(values).any():
        raise ValueError(
            f"{name} must be each day's volatility from its range, which is finite and never "
            f"negative, but runs from {np.nanmin(values):.4g} to {np.nanmax(values):.4g}. "
            "Compute it with tq.garman_klass(prices)."
        )


def _dated_table(table: Any, name: str) -> pd.DataFrame:
    table = table.to_frame() if isinstance(table, pd.Series) else table
    if not isinstance(table, pd.DataFrame) or not isinstance(table.index, pd.DatetimeIndex):
        raise ValueError(
            f"{name} must be a DataFrame with a date index and one column an asset, since no "
            f"forecast may use its later rows, but is a {type(table).__name__} without one."
        )
    checks.check_dates(table.index, name)
    if not table.columns.is_unique:
        raise ValueError(f"{name} names an asset twice. Give each column its own name.")
    return pd.DataFrame(checks.as_floats(table, name).copy(), table.index, table.columns)


def _unbroken(returns: pd.Series, ranges: pd.Series | None) -> list[tuple[pd.Series, Any]]:
    """An asset's stretches between such returns as a mistyped price or the end of a peg gives.

    One of those can outweigh the rest of the pool's tail, and it stays in the volatilities for
    years. So it is left out, and the asset starts afresh after it.
    """
    breaks, reports = returns.abs() > _BREAK * usual(returns.abs(), WARM_UP, 0.5), list[str]()
    if ranges is not None:
        ranges, reports = screen_ranges(returns, ranges)
    if breaks.any():
        reports.append(
            f"The return is over {_BREAK} times its usual size on {some_days(breaks)}, so it is "
            f"left out, with the next {WARM_UP} days. Look for a mistyped price, a split or the "
            "end of a peg. If it is real, the pool's tail lacks it."
        )
    if reports:
        alerts.warn(f"In the pool's asset {returns.name!r}: {' '.join(reports)}")
    parts = [part for _, part in returns[~breaks].groupby(breaks.cumsum()[~breaks].to_numpy())]
    return [(part, None if ranges is None else ranges[part.index]) for part in parts]


def users_pool(returns: Any, ranges: Any) -> Pool:
    """Check a user's tables. NaN marks a day on which an asset has no return, or no range."""
    returns = _dated_table(returns, "pool")
    ranges = pd.DataFrame() if ranges is None else _dated_table(ranges, "ranges")
    check_ranges(ranges.to_numpy(float), "ranges")
    if strangers := [name for name in ranges if name not in returns]:
        raise ValueError(f"ranges has the column(s) {strangers}, which pool lacks. Rename them.")
    assets = []
    for name, column in returns.items():
        if column.count() <= WARM_UP:
            raise ValueError(
                f"Each asset of the pool needs more than {WARM_UP} returns, but {name!r} has "
                f"{column.count()}. Leave it out."
            )
        series = checks.as_series(column.dropna(), f"pool's column {name!r}")
        checks.warn_if_prices(series.to_numpy(), f"pool's returns of {name!r}")
        own = ranges[name].reindex(series.index) if name in ranges else None
        if own is not None and not (own > 0).any():
            raise ValueError(f"ranges has no value for {name!r} on its dates in pool. Align them.")
        assets += _unbroken(series, own)
    if not assets:
        raise ValueError("pool has no columns. Give it one for each asset.")
    return Pool(assets)


@cache
def bundled_pool() -> Pool:
    """US markets to 2012. The series that start before the panel give early years a pool too."""
    panel, ranges = bundled.panel_returns(), bundled.panel_volatility()
    pairs: list[tuple[pd.Series, pd.Series | None]]
    pairs = [(panel[stock].dropna(), ranges[stock]) for stock in panel.columns[::_EVERY]]
    pairs += [
        (bundled.returns(name), garman_klass(bundled.ohlc(name))) for name in ("SPY", "NASDAQ")
    ]
    pairs += [(bundled.returns("SP500")[:"1999"], None), (bundled.returns("WTI"), None)]
    nineties = bundled.large_stocks().loc[:"1999"].drop(columns="RRC")  # which hardly traded
    pairs += [(nineties[stock], None) for stock in nineties]
    pairs = [(returns.loc[: str(LAST_YEAR)], own) for returns, own in pairs]
    return Pool([(r, None if own is None else own.reindex(r.index)) for r, own in pairs])
