"""Volatility estimates that need no fitting.

Each filter of n returns gives n + 1 values: entry t uses the returns before day t, so the last is
for the day after the sample.
"""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from tailquant._types import Floats
from tailquant.core import alerts, checks
from tailquant.core.ranges import screen_ranges


def ewma(y: Floats, decay: float, start: float) -> Floats:
    """Exponentially weighted volatility, from the variance ``start`` on day 0."""
    return np.sqrt(lfilter([1.0], [1.0, -decay], np.concatenate([[start], (1 - decay) * y**2])))


def trailing_rms(y: Floats, days: int) -> Floats:
    """The root mean square of the last ``days`` returns; NaN until there are that many."""
    means = np.convolve(y**2, np.ones(days) / days, mode="valid")
    return np.concatenate([np.full(days, np.nan), np.sqrt(means)])


def screened_volatility(bars: pd.DataFrame) -> tuple[pd.Series, list[str]]:
    """:func:`garman_klass` of checked prices, returning the warnings instead of issuing them."""
    spans, bodies = np.log(bars["high"] / bars["low"]), np.log(bars["close"] / bars["open"])
    variance = spans**2 / 2 - (2 * np.log(2) - 1) * bodies**2
    returns = np.log(bars["close"].where(bars["close"] > 0)).diff()
    return screen_ranges(returns, 100 * np.sqrt(variance.clip(lower=0)), spans)


def garman_klass(prices: pd.DataFrame) -> pd.Series:
    r"""Estimate each day's volatility from its open, high, low and close.

    .. math:: \hat\sigma^2 = \tfrac12 \ln(H/L)^2 - (2\ln 2 - 1) \ln(C/O)^2

    The value dated t is known at the close of day t, and leaves out the overnight move.

    Two kinds of range get NaN, with a warning. One is far too wide for the closes, as when a high
    or low has a slipped decimal point. The other goes with the *next* day's return, as when the
    close is a quote from the start of the day. That takes some months of data to show.

    Parameters
    ----------
    prices : DataFrame
        Positive prices in columns named open, high, low and close, in any letter case. A day on
        which one is NaN, as :func:`read_ohlc` leaves an unsound day, gets NaN.

    Returns
    -------
    Series
        The daily standard deviation in percent, on the dates of ``prices``.

    References
    ----------
    Garman and Klass (1980). On the estimation of security price volatilities from historical data.
    *The Journal of Business*.

    Examples
    --------
    >>> import tailquant as tq
    >>> volatility = tq.garman_klass(tq.data.ohlc("NASDAQ"))
    >>> volatility["2008-10-08":"2008-10-10"].round(1).tolist()
    [3.9, 4.5, 6.1]
    """
    wanted = ["open", "high", "low", "close"]
    found = [str(name).strip().lower() for name in getattr(prices, "columns", [])]
    if any(found.count(name) != 1 for name in wanted):
        raise ValueError(
            f"prices must be a DataFrame with one column each of {wanted}, but has {found}. "
            "Rename its columns."
        )
    bars = prices.iloc[:, [found.index(name) for name in wanted]]
    checks.as_frame(bars.fillna(1.0), "prices")
    values = checks.as_floats(bars, "prices")
    opening, high, low, close = values.T
    slack = 1 + 1e-9  # adjusted prices carry rounding error
    impossible = (low <= 0) | (high * slack < np.maximum(opening, close))
    impossible |= low > np.minimum(opening, close) * slack
    if impossible.any():
        first = int(np.argmax(impossible))
        raise ValueError(
            f"prices must be positive, with the open and close between the low and high, but "
            f"{impossible.sum()} day(s) are not, the first being {checks.label(bars.index[first])}"
            f": {bars.iloc[first].to_dict()}. Adjust all four prices alike, or drop those days, as "
            "tq.read_ohlc does."
        )
    ranges, reports = screened_volatility(pd.DataFrame(values, bars.index, wanted))
    if reports:
        alerts.warn(" ".join(reports))
    return ranges.rename("garman_klass")
