"""What is known about each stock at each date: from its returns, and from its accounts."""

from typing import Any

import numpy as np
import pandas as pd

from tailquant.core import checks
from tailquant.cross_section.panel import Panel, dates_in, numbers_in, place, require, stock_codes

_FIGURES = ["equity", "assets", "earnings"]
_SHELF_LIFE = pd.Timedelta(days=550)  # lets a yearly report last until the next one is public
_YEAR, _YEAR_SLACK = pd.Timedelta(days=365), pd.Timedelta(days=20)


def _check_window(window: Any, data: Panel) -> int:
    if checks.check_count(window, "window", 4) > len(data.dates):
        raise ValueError(
            f"The panel is too short: it has {len(data.dates)} dates, and window is {window}. "
            "Use more dates or a shorter window, such as 12 for monthly data."
        )
    return int(window)


def return_characteristics(panel: pd.DataFrame, window: int = 52) -> pd.DataFrame:
    """Return the panel with the four characteristics of Bab'yak's CSQR2.

    Over the ``window`` returns up to and including each row's own, ``MEAN1`` is the mean of the
    later half, ``MEAN2`` that of the earlier half, ``VOL`` the standard deviation and ``SKEW`` the
    skewness. Each is NaN if one of its returns is missing.

    Parameters
    ----------
    panel : DataFrame
        One row for a stock on a date, with the columns ``date``, ``stock`` and ``return``, as for
        :func:`csqr`.
    window : int, default 52
        The number of periods, at least 4. The default is a year of weeks.

    Returns
    -------
    DataFrame
        A copy of the panel with the columns ``MEAN1``, ``MEAN2``, ``VOL`` and ``SKEW`` added.

    References
    ----------
    Bab'yak (2023). CAViaR and cross-sectional quantile regression models to assess risk in S&P500
    sectors. *University of Gothenburg*.

    Examples
    --------
    >>> import pandas as pd
    >>> import tailquant as tq
    >>> dates = pd.date_range("2024-01-05", periods=4, freq="W-FRI")
    >>> panel = pd.DataFrame({"date": dates, "stock": "A", "return": [-3.0, -1.0, 1.0, 3.0]})
    >>> tq.return_characteristics(panel, window=4)[["MEAN1", "MEAN2"]].iloc[-1].tolist()
    [2.0, -2.0]
    """
    data = Panel(panel, ["return"])
    window = _check_window(window, data)
    returns, half = data.wide(data.numbers("return")), window // 2
    return panel.assign(
        MEAN1=data.long(returns.rolling(half).mean()),
        MEAN2=data.long(returns.rolling(window - half).mean().shift(half)),
        VOL=data.long(returns.rolling(window).std()),
        SKEW=data.long(returns.rolling(window).skew()),
    )


def _betas(data: Panel, market: Any, window: int) -> pd.DataFrame:
    returns = data.wide(data.numbers("return"))
    index = checks.check_returns(checks.rows_on(market, data.dates, "market"))
    checks.check_varies(index.to_numpy(), "market")

    def mean(values: Any) -> Any:
        return values.set_axis(data.dates).rolling(window).mean()

    m = index.to_numpy()
    covariance = mean(returns.mul(m, axis=0)) - mean(returns).mul(mean(index), axis=0)
    variance = mean(index**2) - mean(index) ** 2
    return covariance.div(variance.where(variance > 1e-12 * mean(index**2)), axis=0)


def _reports(accounts: Any, stocks: pd.Index, delay: int) -> pd.DataFrame:
    """Check the accounts, and give each report its asset growth and the day it became public."""
    require(accounts, "accounts", ["date", "stock", *_FIGURES])
    ends = dates_in(accounts, "date", "accounts").dt.as_unit("ns")
    if (repeated := accounts.duplicated(["date", "stock"]).to_numpy()).any():
        raise ValueError(
            f"accounts must have one row a report, but {place(accounts, int(repeated.argmax()))} "
            "is repeated. Keep the figures as first published, not as restated."
        )
    public = ends + pd.Timedelta(days=checks.check_count(delay, "delay", 0))
    if "public" in accounts:
        given = dates_in(accounts, "public", "accounts", blanks=True).dt.as_unit("ns")
        if (early := (given < ends).to_numpy()).any():
            raise ValueError(
                "A report cannot be public before its period ends, but that of "
                f"{place(accounts, int(early.argmax()))} is. Check the column 'public'."
            )
        public = given.where(given.notna(), public.to_numpy())
    reports = pd.DataFrame(
        {
            "stock": stock_codes(accounts, "accounts", stocks),
            "end": ends.to_numpy(),
            "public": public.to_numpy(),
            **{name: numbers_in(accounts, name, "accounts") for name in _FIGURES},
        }
    ).sort_values("end", kind="stable")
    reports = pd.merge_asof(
        reports,
        reports[["stock", "assets", "public"]].assign(end=reports["end"] + _YEAR),
        on="end",
        by="stock",
        suffixes=("", "_before"),
        direction="nearest",
        tolerance=_YEAR_SLACK,
    )
    usable = (reports["assets_before"] > 0) & (reports["public_before"] <= reports["public"])
    return reports.assign(growth=reports["assets"] / reports["assets_before"].where(usable) - 1)


def latest_public(dates: pd.Series, stocks: np.ndarray, reports: pd.DataFrame) -> pd.DataFrame:
    """For each date and stock, the newest report that is public and not yet stale.

    ``reports`` has the columns ``stock``, ``end`` and ``public``. The result is in the order given.
    """
    reports = reports.sort_values(["public", "end"], kind="stable")
    reports = reports[reports["end"] == reports.groupby("stock")["end"].cummax()]
    rows = pd.DataFrame({"date": dates.to_numpy(dtype=reports["public"].dtype), "stock": stocks})
    rows = rows.sort_values("date", kind="stable")
    known = pd.merge_asof(rows, reports, left_on="date", right_on="public", by="stock")
    fresh = known["date"] - known["end"] <= _SHELF_LIFE
    return known[fresh].reindex(known.index).set_axis(rows.index).sort_index()


def accounting_characteristics(
    panel: pd.DataFrame,
    accounts: pd.DataFrame,
    market: pd.Series,
    *,
    delay: int = 120,
    window: int = 52,
) -> pd.DataFrame:
    """Return the panel with the five characteristics of Bab'yak's CSQR1.

    ``SIZE`` is the logarithm of the market value, ``BM`` book equity over market value, ``GROWTH``
    the relative change in assets over a year, ``ROE`` earnings over book equity (NaN unless that
    is positive), and ``BETA`` the slope of the last ``window`` returns on the market's. A report
    counts from the day on which it became public, until a newer one does or it is 550 days old.

    Parameters
    ----------
    panel : DataFrame
        In the layout of :func:`csqr`, with a column ``cap``: the market value on that date.
    accounts : DataFrame
        One row a quarterly or yearly report: ``stock``, ``date`` (the period's end), ``equity``,
        ``assets`` and ``earnings`` (of the twelve months to that date), in the units of ``cap``. An
        optional column ``public`` gives the first day at whose close the report was known.
    market : Series
        The market's return on each of the panel's dates.
    delay : int, default 120
        The days from a period's end until its report is taken as public, where ``public`` is blank.
    window : int, default 52
        The returns in each beta, at least 4.

    Returns
    -------
    DataFrame
        A copy of the panel with the columns ``SIZE``, ``BM``, ``GROWTH``, ``ROE`` and ``BETA``
        added. A value that was not known on its date is NaN.

    References
    ----------
    Bab'yak (2023). CAViaR and cross-sectional quantile regression models to assess risk in S&P500
    sectors. *University of Gothenburg*.

    Vidal-Llana and Guillén (2022). Cross-sectional quantile regression for estimating conditional
    VaR of returns during periods of high volatility. *The North American Journal of Economics and
    Finance*.

    Examples
    --------
    The report for 2023 counts from the end of April 2024.

    >>> import pandas as pd
    >>> import tailquant as tq
    >>> dates = pd.date_range("2024-01-31", periods=4, freq="ME")
    >>> market = pd.Series([1.0, -2.0, 3.0, 0.0], dates)
    >>> panel = pd.DataFrame({"date": dates, "stock": "A", "return": 2 * market, "cap": 50.0})
    >>> report = {"stock": "A", "equity": 10.0, "assets": 30.0, "earnings": 1.0}
    >>> accounts = pd.DataFrame({"date": pd.to_datetime(["2023-12-31"]), **report})
    >>> tq.accounting_characteristics(panel, accounts, market, window=4)["BM"].tolist()
    [nan, nan, nan, 0.2]
    """
    data = Panel(panel, ["return", "cap"])
    if (wrong := data.numbers("cap") <= 0).any():
        raise ValueError(
            f"panel's column 'cap' must be positive or missing, but is not for "
            f"{data.place(wrong)}. CRSP marks a bid-ask average by a negative price: use .abs()."
        )
    betas = _betas(data, market, _check_window(window, data))
    reports = _reports(accounts, data.stocks, delay)
    known = latest_public(panel["date"], stock_codes(panel, "panel", data.stocks), reports)
    cap, equity = numbers_in(panel, "cap", "panel"), known["equity"]
    return panel.assign(
        SIZE=np.log(cap),
        BM=equity.to_numpy() / cap,
        GROWTH=known["growth"].to_numpy(),
        ROE=(known["earnings"] / equity.where(equity > 0)).to_numpy(),
        BETA=data.long(betas),
    )
