"""One exact quantile regression a period, across stocks, and the forecasts that follow."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.stats.sandwich_covariance import S_hac_simple

from tailquant._types import Floats
from tailquant.core import alerts, checks
from tailquant.cross_section.panel import Panel
from tailquant.cross_section.portfolios import Portfolios, form
from tailquant.regression.inference import coefficient_table
from tailquant.solvers import simplex


def mean_coefficients(params: pd.DataFrame, lags: int | None = None) -> pd.DataFrame:
    """Each column's mean, with its Newey-West standard error and t-statistic."""
    n = len(params)
    if n < 10:
        raise ValueError(f"The sample is too short: {n} regressions. A summary needs at least 10.")
    lags = int(4 * (n / 100) ** (2 / 9)) if lags is None else checks.check_count(lags, "lags", 0)
    if lags >= n:
        raise ValueError(f"lags must be fewer than the {n} regressions, but is {lags}.")
    means = params.mean()
    errors = np.sqrt(np.diag(S_hac_simple((params - means).to_numpy(), nlags=lags))) / n
    return coefficient_table(means, pd.Series(errors, means.index)).rename(columns={"z": "t"})


class CSQRFit:
    """The result of :func:`~tailquant.csqr`.

    Attributes
    ----------
    params : DataFrame
        Each period's coefficients, intercept first, dated by the returns that they were fitted to.
        A slope is in the returns' units, for one standard deviation of its characteristic.
    counts : DataFrame
        For each of those periods, the stocks in the ``universe``, and those of them that had a
        return and so were ``fitted``.
    """

    def __init__(
        self, data: Panel, params: pd.DataFrame, counts: pd.DataFrame, quantiles: Floats, first: int
    ) -> None:
        self.params, self.counts = params, counts
        self._data, self._quantiles, self._first = data, quantiles, first

    def __repr__(self) -> str:
        low, high = self.counts["fitted"].agg(["min", "max"])
        return f"<{len(self.params)} cross-sectional regressions, on {low} to {high} stocks>"

    @cached_property
    def forecast(self) -> pd.DataFrame:
        """A DataFrame of VaR forecasts, with a row for each period and a column for each stock.

        A forecast is dated by the period that it is for, and is NaN outside the universe.
        """
        return self._data.wide(self._quantiles).shift().iloc[self._first :]

    @property
    def next_quantile(self) -> pd.Series:
        """A Series of the VaR of each stock in the last universe, for the period after it."""
        data = self._data
        last = (data.period == len(data.dates) - 1) & ~np.isnan(self._quantiles)
        return pd.Series(self._quantiles[last], data.stocks[data.stock[last]], name="forecast")

    def portfolios(self, by: Any = None, weights: Any = None) -> Portfolios:
        """Form portfolios of each date's members, and average their returns and forecasts.

        Both columns are read on the date before the period.

        Parameters
        ----------
        by : str, optional
            The panel's column that sorts the stocks into portfolios, such as ``"sector"``. By
            default there is one portfolio.
        weights : str, optional
            The panel's column of weights, such as ``"cap"``. None may be negative. By default they
            are equal.

        Returns
        -------
        Portfolios
            The tables ``returns`` and ``forecast``, with a column for each portfolio.
        """
        return form(self._data, self._quantiles, self._first, by, weights)

    def summary(self, lags: int | None = None) -> pd.DataFrame:
        """Average the coefficients over the periods, with Newey-West standard errors.

        It needs at least 10 periods.

        Parameters
        ----------
        lags : int, optional
            The number of autocovariances. By default it is ``4 (n / 100) ** (2 / 9)`` for ``n``
            periods, rounded down. With 0 the errors are Fama and MacBeth's, with n for n - 1. Tail
            coefficients are persistent, so try more lags too.

        Returns
        -------
        DataFrame
            One row for each coefficient, with the columns ``estimate``, ``std_error``, ``t``,
            ``p_value`` (two-sided), ``lower_95`` and ``upper_95``.

        References
        ----------
        Fama and MacBeth (1973). Risk, return, and equilibrium: empirical tests. *Journal of
        Political Economy*.

        Newey and West (1987). A simple, positive semi-definite, heteroskedasticity and
        autocorrelation consistent covariance matrix. *Econometrica*.
        """
        return mean_coefficients(self.params, lags)


def _check_names(characteristics: Any) -> list[Any]:
    names = [characteristics] if isinstance(characteristics, str) else list(characteristics)
    if "intercept" in names or len(set(names)) < len(names):
        raise ValueError(
            f"characteristics must be distinct columns, none named 'intercept', but are {names}. "
            "The intercept is added for you."
        )
    return names


def _warn_of_gaps(dates: pd.DatetimeIndex) -> None:
    gaps = np.diff(dates.to_numpy()) / np.timedelta64(1, "D")
    usual, at = np.median(gaps), int(gaps.argmax())
    if gaps[at] > max(1.8 * usual, 7):
        alerts.warn(
            f"The panel's dates are usually {usual:g} day(s) apart, but {checks.label(dates[at])} "
            f"is followed by {checks.label(dates[at + 1])}. Each date is taken as the period "
            "after the one before it: check for missing periods."
        )


def _first_period(fitted: pd.Series, level: float, k: int, average: int) -> int:
    """The position of the first cross-section that is wide enough. All later ones must be too."""
    tail = min(level, 1 - level)
    least = max(int(np.ceil(1 / tail - 1e-6)), k + 1)
    wide = fitted.to_numpy() >= least
    first = int(wide.argmax())
    if not wide[first:].all():
        date = fitted.index[first + wide[first:].argmin()] if wide.any() else fitted.idxmax()
        raise ValueError(
            f"The cross-section is too thin: level {level:g} with {k} coefficient(s) needs "
            f"{least} stocks, but {checks.label(date)}{'' if wide.any() else ', the widest,'} has "
            f"{fitted[date]} with a return and, on the date before, membership and every "
            "characteristic. Use more stocks or a less extreme level, and check that all stocks "
            "share the same dates."
        )
    if len(fitted) - first < average:
        raise ValueError(
            f"The panel is too short: a forecast averages {average} regressions, but only "
            f"{len(fitted) - first} can be fitted. Use more dates or a smaller average."
        )
    if skipped := np.count_nonzero(fitted.iloc[:first]):
        alerts.warn(
            f"The regressions start on {checks.label(fitted.index[first])}, because {skipped} "
            f"earlier period(s) have fewer than the {least} stocks that they need."
        )
    if (fewest := fitted.iloc[first:].min()) * tail < k / 2:
        alerts.warn(
            f"The cross-section is thin: at level {level:g}, {fewest} stocks put about "
            f"{fewest * tail:.1f} in the tail, for {k} coefficients. Such fits follow the most "
            "extreme stocks, and are violated too often. Use more stocks, fewer characteristics "
            "or a less extreme level.",
            alerts.ThinCrossSectionWarning,
        )
    return first


def _standardised(values: Floats, names: list[Any], date: Any) -> Floats:
    """The transposed design of one universe: ones, and each characteristic's z-score."""
    if values.shape[1] <= len(names) + 1:
        raise ValueError(
            f"The cross-section is too thin: {checks.label(date)} has {values.shape[1]} member(s) "
            "with every characteristic. Complete that date, or drop it."
        )
    spread = values.std(axis=1, ddof=1)
    if (flat := spread <= 1e-12 * np.abs(values).max(axis=1)).any():
        raise ValueError(
            f"A characteristic must differ between stocks, but {names[flat.argmax()]!r} is "
            f"constant at {values[flat.argmax(), 0]:g} on {checks.label(date)}. Drop it: the "
            "intercept already takes up whatever all stocks share."
        )
    columns = np.ones((len(names) + 1, values.shape[1]))
    columns[1:] = (values - values.mean(axis=1, keepdims=True)) / spread[:, None]
    return columns


def _regress(columns: Floats, y: Floats, level: float, names: list[Any], date: Any) -> Floats:
    sizes, directions = np.linalg.eigh(columns @ columns.T)
    if sizes[0] <= 1e-12 * sizes[-1]:
        tied = [name for name, w in zip(names, directions[1:, 0], strict=True) if abs(w) > 1e-4]
        raise ValueError(
            f"The characteristic(s) {tied} are collinear or constant among the stocks with a "
            f"return on {checks.label(date)}, so their coefficients are not determined. Drop one."
        )
    k = len(columns)
    params, _, proved = simplex.solve(columns, y, level, np.zeros(k), np.full(k, -1, np.int64))
    if not proved:
        alerts.warn(
            f"The regression for {checks.label(date)} could not be proved optimal. Look for "
            "extreme outliers among the characteristics.",
            alerts.ConvergenceWarning,
        )
    return params


def csqr(
    panel: pd.DataFrame, level: float, characteristics: Sequence[Any], *, average: int = 3
) -> CSQRFit:
    r"""Forecast each stock's VaR by cross-sectional quantile regression.

    Each period's returns are regressed on the characteristics of the date before, standardised
    across that date's *universe*: the members that have them all. With :math:`m` = ``average``,

    .. math:: q_{i,t} = \mathbf x_{i,t-1}^\top (\hat\beta_{t-1} + \dots + \hat\beta_{t-m}) / m.

    A stock in the universe gets a forecast whether or not it goes on to have a return.

    The panel is *long*: one row for a stock on a date, in any order, holding only what was known
    at that date's close. Do not lag anything. Stocks may come and go, but must share their dates.

    ==========  ==============================================================================
    ``date``    The end of the period, such as the week's Friday.
    ``stock``   An identifier that stays with the firm, such as CRSP's PERMNO.
    ``return``  The simple return over the period, with any delisting return; NaN if unknown.
    ``member``  Optional: whether the stock is in the index. See :func:`mark_members`.
    others      Characteristics (NaN if unknown), portfolio labels and weights, by any name.
    ==========  ==============================================================================

    Parameters
    ----------
    panel : DataFrame
        As above. The regressions start once 1 / min(level, 1 - level) stocks can enter them.
    level : float
        The quantile's probability, in (0, 1): 0.01 for the 99% VaR of a long position, and 0.99 for
        that of a short one.
    characteristics : list
        Columns of the panel, such as those from :func:`return_characteristics` and
        :func:`accounting_characteristics`. With none, each fit is the period's sample quantile.
    average : int, default 3
        The latest regressions whose coefficients are averaged, at least 1.

    Returns
    -------
    CSQRFit
        With ``params``, ``counts``, ``forecast``, ``next_quantile``, ``summary()`` and
        ``portfolios()``.

    References
    ----------
    Vidal-Llana and Guillén (2022). Cross-sectional quantile regression for estimating conditional
    VaR of returns during periods of high volatility. *The North American Journal of Economics and
    Finance*.

    Bab'yak (2023). CAViaR and cross-sectional quantile regression models to assess risk in S&P500
    sectors. *University of Gothenburg*.

    Examples
    --------
    Each week, regress the stocks' returns on their volatility over the year before.

    >>> import tailquant as tq
    >>> from tailquant.studies import babyak
    >>> panel = babyak.bundled_panel()
    >>> fit = tq.csqr(panel, 0.05, ["VOL"])
    >>> fit.summary()["estimate"].round(1).to_dict()
    {'intercept': -5.4, 'VOL': -1.8}
    >>> fit.next_quantile[["AAPL", "XOM"]].round().to_dict()
    {'AAPL': -3.0, 'XOM': -2.0}
    """
    level, names = checks.check_level(level), _check_names(characteristics)
    average = checks.check_count(average, "average")
    data = Panel(panel, ["return", *names])
    dates, returns = data.dates, data.numbers("return")
    if len(dates) < 2:
        raise ValueError("The panel is too short: a regression needs two dates, and it has one.")
    _warn_of_gaps(dates)
    checks.warn_if_prices(returns[~np.isnan(returns)])
    x = np.array([data.numbers(name) for name in names]).reshape(len(names), len(returns))
    rows = np.flatnonzero(data.members() & ~np.isnan(x).any(axis=0))
    x, y, period = x[:, rows], data.following(returns)[rows], data.period[rows]
    edges = np.searchsorted(period, np.arange(len(dates) + 1))
    fitted = np.bincount(period[~np.isnan(y)], minlength=len(dates))
    counts = pd.DataFrame({"universe": np.diff(edges)[:-1], "fitted": fitted[:-1]}, dates[1:])
    first = _first_period(counts["fitted"], level, len(names) + 1, average)

    params: list[Floats] = []
    quantiles, labels = np.full(len(returns), np.nan), list(dates)
    for t in range(first, len(dates)):  # stand at the close of t, and look at t + 1
        span = slice(edges[t], edges[t + 1])
        columns = _standardised(x[:, span], names, labels[t])
        if len(params) >= average:
            quantiles[rows[span]] = np.mean(params[-average:], axis=0) @ columns
        if t + 1 < len(dates):
            seen = ~np.isnan(y[span])
            columns = np.ascontiguousarray(columns[:, seen])
            params.append(_regress(columns, y[span][seen], level, names, labels[t + 1]))
    table = pd.DataFrame(params, dates[first + 1 :], ["intercept", *names])
    return CSQRFit(data, table, counts.iloc[first:], quantiles, first + average + 1)
