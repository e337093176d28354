"""Lining forecasts up with returns, and deciding what a violation is."""

import numbers
from typing import Any

import numpy as np
import pandas as pd

from tailquant._types import Bools, Floats
from tailquant.core import checks, labels
from tailquant.core.horizon import sums
from tailquant.evaluation import mistakes, overlap


def violated(returns: Floats, forecast: Floats, level: float) -> Bools:
    """Whether each return lies beyond its forecast by more than rounding error."""
    beyond = forecast - returns if level <= 0.5 else returns - forecast
    size = np.abs(returns)
    return beyond > 1e-10 * (size + np.median(size[size > 0]) if size.any() else 0.0)


def line_up(
    returns: Any, forecast: Any, level: float, horizon: int = 1
) -> tuple[pd.Series, pd.Series]:
    """The returns and forecasts on the forecasts' dates, which must be a run of the returns'.

    Over several days it gives the summed returns, and only the forecasts whose sums are complete.
    """
    level = checks.check_level(level)
    series = checks.check_returns(returns)
    overlap.check_horizon(series, horizon, forecast)
    if isinstance(forecast, numbers.Real):
        forecast = pd.Series(float(forecast), index=series.index)
    quantiles = checks.as_series(forecast, "forecast")
    labelled = [isinstance(data, pd.Series | pd.DataFrame) for data in (returns, forecast)]
    # The forecasts of an array are labelled by position, and start later than it does.
    by_position = not labelled[0] and quantiles.index.dtype.kind in "iu" and quantiles.index[0] > 0
    complete = not any(labelled) and len(quantiles) == len(series) - horizon + 1  # one for each sum
    if not (all(labelled) or by_position or complete or quantiles.index.equals(series.index)):
        raise ValueError(
            f"forecast and returns do not line up: without dates on both, they must be plain "
            f"arrays of one length, but got {type(forecast).__name__} of {len(quantiles)} and "
            f"{type(returns).__name__} of {len(series)}. Pass two Series with a date index."
        )
    rows = checks.positions(quantiles.index, series.index, "forecast", "returns")
    if rows[-1] - rows[0] >= len(rows):
        skipped = series.index[rows[np.argmax(np.diff(rows) > 1)] + 1]
        raise ValueError(
            f"forecast and returns do not line up: forecast skips "
            f"{rows[-1] - rows[0] + 1 - len(rows)} day(s), the first being "
            f"{checks.label(skipped)}. If that is meant, pass returns.loc[forecast.index]."
        )
    daily = series.to_numpy()[rows[0] : rows[-1] + horizon]
    y = sums(daily, horizon)
    if not len(y):
        raise ValueError(
            f"No forecast has its outcome yet: the first covers {horizon} days, but the returns "
            f"end after {len(daily)}. Pass returns that run further."
        )
    quantiles = quantiles.iloc[: len(y)]
    q = quantiles.to_numpy()
    mistakes.warn_if_wrong_tail(q, level, violated(y, q, level).mean())
    mistakes.warn_if_other_units(y, q, level)
    mistakes.warn_if_misdated(daily[: len(q)], q)
    if horizon not in labels.marked(forecast):
        overlap.warn_if_other_horizon(y, q, series.to_numpy()[: rows[0]], level, horizon)
    return pd.Series(y, quantiles.index, name=series.name), quantiles


def violations(returns: Any, forecast: Any, level: float, *, horizon: int = 1) -> pd.Series:
    """Find the days on which the return fell beyond its VaR forecast.

    Beyond means below for a level up to 0.5, and above otherwise. A return equal to its forecast up
    to rounding is no violation: an exact fit passes through some of its points.

    Parameters
    ----------
    returns : Series
        The daily returns. They may start before the forecasts and end after them. An array is
        labelled by position, as are the forecasts that the library makes from one.
    forecast : Series or float
        The VaR forecasts, as signed quantiles in the units of the returns, each dated by the day
        that it is for. A number stands for every day.
    level : float
        The quantile's probability, in (0, 1): 0.01 for the 99% VaR of a long position, and 0.99 for
        that of a short one.
    horizon : int, default 1
        The days that each forecast covers, starting with its date. The returns are still the daily
        ones, and are added up here. Forecasts whose days are not all in them yet are left out.

    Returns
    -------
    Series
        True or False on each date of the forecasts. Its mean is the violation rate.

    Examples
    --------
    RiskMetrics' 1% VaR was violated on more than 1% of the days.

    >>> import tailquant as tq
    >>> returns = tq.data.returns("SP500")["2000":"2019"]
    >>> forecast = tq.rolling_forecast(tq.model("riskmetrics", 0.01), returns, refit=250)
    >>> hits = tq.violations(returns, forecast, 0.01)
    >>> print(f"{hits.sum()} in {len(hits)} days: {hits.mean():.1%}")
    94 in 4031 days: 2.3%
    """
    series, quantiles = line_up(returns, forecast, level, horizon)
    hits = violated(series.to_numpy(), quantiles.to_numpy(), level)
    return labels.mark(pd.Series(hits, index=series.index, name="violation"), horizon)
