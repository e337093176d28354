"""The real market data that ships with the package.

Returns are percent log returns on an index named ``date``. Every call gives a fresh copy.
"""

import difflib
import importlib
from functools import cache

import numpy as np
import pandas as pd

from tailquant.core.checks import check_flag
from tailquant.data._location import data_folder

_ARCH_INDICES = {"SP500": "sp500", "NASDAQ": "nasdaq"}
_FEW_MISSING_DAYS = 15  # Admits the stocks that lack only the days which most files lack.


@cache
def _table(name: str) -> pd.DataFrame:
    path = data_folder() / "bundled" / f"{name}.csv"
    table = pd.read_csv(path, index_col=0, keep_default_na=False, na_values=[""])
    if table.index.name == "date":
        table.index = pd.to_datetime(table.index, format="%Y-%m-%d")
    return table


def _panel(field: str) -> pd.DataFrame:
    values = np.load(data_folder() / "bundled" / f"panel-{field}.npy", allow_pickle=False)
    dates, tickers = _table("panel-dates").index.copy(), _table("panel-stocks").index.copy()
    return pd.DataFrame(values.astype(float), index=dates, columns=tickers)


def _one_day_returns() -> pd.DataFrame:
    """Return the panel without the returns that follow a gap, since they span several days."""
    panel = _panel("returns")
    return panel.mask(panel.isna().shift(fill_value=False))


@cache
def _balanced_labels() -> tuple[pd.Index, pd.Index]:
    missing = _one_day_returns().isna() | _panel("volatility").isna()
    # A day that only one or two stocks lack costs those stocks; a common gap costs the day.
    candidates = missing.loc[:, missing.sum() <= _FEW_MISSING_DAYS]
    kept_days = candidates[candidates.sum(axis=1) <= 2]
    return kept_days.index, kept_days.columns[~kept_days.any()]


def _balance(panel: pd.DataFrame) -> pd.DataFrame:
    dates, tickers = _balanced_labels()
    return panel.loc[dates.copy(), tickers.copy()]


def _from_arch(dataset: str) -> pd.DataFrame:
    table = importlib.import_module(f"arch.data.{dataset}").load()
    return table.rename(columns=str.lower).rename_axis("date")


def _log_returns(prices: pd.Series) -> pd.Series:
    return 100 * np.log(prices.dropna()).diff().iloc[1:]


def returns(name: str) -> pd.Series:
    r"""Load the daily percent log returns of one asset, without missing values.

    Parameters
    ----------
    name : str
        In any letter case: ``"SP500"`` (1985 to 2022), ``"NASDAQ"`` (1999 to 2018), ``"WTI"`` (spot
        crude oil, 1986 to January 2019), ``"SPY"`` (2000 to 2012), a column of :func:`large_stocks`
        (1990 to 2022) or a column of :func:`panel_returns`, such as ``"FCX"`` or ``"AMZN"`` (2000
        to 2012). A stock that is in both tables comes from :func:`large_stocks`, the longer one. A
        column of :func:`currencies`, such as ``"USD"``, works too.

    Returns
    -------
    Series
        :math:`100 \log(P_t / P_{t-1})` by date. Stocks and SPY include dividends; the indices do
        not.

    Examples
    --------
    >>> import tailquant as tq
    >>> sp500 = tq.data.returns("SP500")
    >>> print(sp500.idxmin().date(), round(sp500.min(), 2))
    1987-10-19 -22.9
    """
    key = str(name).strip().upper()
    if key in ("SP500", "SPY"):
        series = _table(key.lower())[key]
    elif key == "NASDAQ":
        series = _log_returns(ohlc(key)["close"])
    elif key == "WTI":
        series = _log_returns(_from_arch("wti").iloc[:, 0])
    elif key in _table("large-stocks"):
        series = _table("large-stocks")[key]
    elif key in sectors().index:
        series = _panel("returns")[key]
    elif key in _table("euro-rates"):
        series = currencies()[key]
    else:
        main = ["SP500", "NASDAQ", "WTI", "SPY", *_table("large-stocks"), *_table("euro-rates")]
        near = difflib.get_close_matches(key, [*main, *sectors().index], n=1)
        raise ValueError(
            f"There is no bundled series named {name!r}. "
            + (f"Did you mean {near[0]!r}? " if near else "")
            + f"Choose from {', '.join(main)}, or a ticker in tq.data.sectors().index. "
            "For a file of your own, use tq.read_prices."
        )
    return series.dropna().rename(key).copy()


def large_stocks() -> pd.DataFrame:
    """Load the daily percent log returns of 20 large US stocks, 1990 to 2022, without gaps.

    RRC hardly traded before 1995: most of its returns until then are zero.

    Returns
    -------
    DataFrame
        One row for each date, and one column for each ticker.

    Examples
    --------
    >>> import tailquant as tq
    >>> tq.data.large_stocks().shape
    (8312, 20)
    """
    return _table("large-stocks").copy()


def panel_returns(*, balanced: bool = False) -> pd.DataFrame:
    """Load the daily percent log returns of 447 S&P 500 stocks, February 2000 to September 2012.

    Almost all are survivors, so the panel understates the risk of owning single stocks.

    Parameters
    ----------
    balanced : bool, default False
        By default a value is NaN where the stock was not listed or has no sound price. The return
        after a gap of one or two days spans the gap, so weekly sums stay right. If true, keep only
        the stocks and days that give a table of one-day returns without NaN.
        :func:`panel_volatility` keeps the same ones.

    Returns
    -------
    DataFrame
        One row for each date, and one column for each ticker.

    Examples
    --------
    >>> import tailquant as tq
    >>> tq.data.panel_returns().shape
    (3173, 447)
    >>> tq.data.panel_returns(balanced=True).shape
    (3152, 382)
    """
    panel = _panel("returns")
    return _balance(panel) if check_flag(balanced, "balanced") else panel


def panel_volatility(*, dollars: bool = False, balanced: bool = False) -> pd.DataFrame:
    r"""Load the daily Garman-Klass volatilities of the stocks in :func:`panel_returns`.

    :math:`\sigma^2 = 0.511 (u - d)^2 - 0.019 [c (u + d) - 2 u d] - 0.383 c^2`, where
    :math:`u, d, c` are the day's high, low and close less its open. The value dated *t* is
    known at the close of day *t*: lag it before you forecast with it.

    Parameters
    ----------
    dollars : bool, default False
        By default the prices are logs and the result is in percent. If true, they are
        split-adjusted dollar prices, as in Havel (2020), and the result is in dollars a share.
    balanced : bool, default False
        Keep only the stocks and days of ``panel_returns(balanced=True)``, which leaves no NaN.

    Returns
    -------
    DataFrame
        One row for each date, and one column for each ticker.

    References
    ----------
    Garman and Klass (1980). On the estimation of security price volatilities from historical data.
    *The Journal of Business*.

    Havel (2020). Conditional quantile models for asset returns. *Charles University*.

    Examples
    --------
    >>> import tailquant as tq
    >>> print(tq.data.panel_volatility().median(axis=1).idxmax().date())
    2008-10-10
    """
    panel = _panel("dollar-volatility" if check_flag(dollars, "dollars") else "volatility")
    return _balance(panel) if check_flag(balanced, "balanced") else panel


def sectors() -> pd.Series:
    """Load the GICS sector (one of ten, the same on all dates) of each stock in the panel.

    Returns
    -------
    Series
        The sector's name, indexed by ticker.

    Examples
    --------
    >>> import tailquant as tq
    >>> tq.data.sectors()["XOM"]
    'Energy'
    """
    return _table("panel-stocks")["sector"].copy()


def sector_returns() -> pd.DataFrame:
    r"""Compute the daily percent log returns of ten equal-weighted sector portfolios.

    Each is :math:`100 \log` of the mean of :math:`\exp(r_{i,t} / 100)` over the sector's stocks
    that have a one-day return on day *t*: a portfolio rebalanced daily. There is no NaN.

    Returns
    -------
    DataFrame
        One row for each date of :func:`panel_returns`, and one column for each sector.

    Examples
    --------
    >>> import tailquant as tq
    >>> tq.data.sector_returns().loc["2008"].sum().idxmax()
    'Consumer Staples'
    """
    growth = np.exp(_one_day_returns() / 100)
    return 100 * np.log(growth.T.groupby(sectors()).mean().T)


def ohlc(name: str) -> pd.DataFrame:
    """Load the daily open, high, low and closing prices of an index or fund.

    Parameters
    ----------
    name : str
        ``"SPY"`` (2000 to 2012; dividends reinvested, the first close set to 100), ``"SP500"`` or
        ``"NASDAQ"`` (1999 to 2018). Prefer SPY for range estimators: until 2006 the S&P 500's
        recorded open is nearly always the previous close.

    Returns
    -------
    DataFrame
        One row for each date, with the columns ``open``, ``high``, ``low`` and ``close``.

    Examples
    --------
    >>> import tailquant as tq
    >>> tq.data.ohlc("SPY").head(1).round(2)
                 open   high    low  close
    date
    2000-02-01  99.16  100.53  98.29  100.0
    """
    key = str(name).strip().upper()
    if key in _ARCH_INDICES:
        return _from_arch(_ARCH_INDICES[key])[["open", "high", "low", "close"]]
    if key != "SPY":
        raise ValueError(
            f"Open, high, low and close are bundled for SP500, NASDAQ and SPY, not {name!r}. "
            "For the stocks' ranges, use tq.data.panel_volatility()."
        )
    table = _table("spy")
    close = 100 * np.exp(table["SPY"].fillna(0).cumsum() / 100)
    return np.exp(table[["open", "high", "low"]] / 100).mul(close, axis=0).assign(close=close)


def currencies() -> pd.DataFrame:
    """Load the daily percent log returns of 14 currencies in euros, 1999 to November 2026.

    They come from the European Central Bank's reference rates, and leave out interest. A positive
    return is a gain for someone who counts in euros and holds the currency.

    Returns
    -------
    DataFrame
        One row for each date, and one column for each currency's code, such as ``USD``.

    Examples
    --------
    >>> import tailquant as tq
    >>> franc = tq.data.currencies()["CHF"]
    >>> print(franc.idxmax().date(), round(franc.max(), 1))
    2015-01-15 15.6
    """
    return -100 * np.log(_table("euro-rates")).diff().iloc[1:] + 0.0  # the sum turns -0.0 into 0.0


def vix() -> pd.Series:
    """Load the VIX's closing level, in percent a year, February 2000 to September 2012.

    Returns
    -------
    Series
        The level by date.

    Examples
    --------
    >>> import tailquant as tq
    >>> print(tq.data.vix().max())
    80.86
    """
    return _table("vix")["VIX"].copy()


def yields() -> pd.DataFrame:
    """Load US Treasury yields at 11 maturities, in percent a year, 1990 to March 2017.

    The bond market keeps its own holidays. ``1M`` is NaN before July 2001, ``20Y`` before
    October 1993, and ``30Y`` from February 2002 to February 2006.

    Returns
    -------
    DataFrame
        One row for each date, and one column for each maturity.

    Examples
    --------
    >>> import tailquant as tq
    >>> list(tq.data.yields())
    ['1M', '3M', '6M', '1Y', '2Y', '3Y', '5Y', '7Y', '10Y', '20Y', '30Y']
    """
    return _table("yields").copy()


def engel() -> pd.DataFrame:
    """Load Engel's (1857) ``income`` and ``foodexp`` of 235 Belgian households, in francs a year.

    Returns
    -------
    DataFrame
        One row for each household.

    References
    ----------
    Koenker and Hallock (2001). Quantile regression. *Journal of Economic Perspectives*.

    Examples
    --------
    >>> import tailquant as tq
    >>> tq.data.engel().shape
    (235, 2)
    """
    from statsmodels.datasets import engel as dataset  # Slow to import, and seldom needed.

    return dataset.load_pandas().data[["income", "foodexp"]].copy()
