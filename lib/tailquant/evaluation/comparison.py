"""Scoring forecasts by the check loss, and testing the differences between scores."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr
from statsmodels.stats.sandwich_covariance import S_hac_simple

from tailquant._types import Floats
from tailquant.core import checks, labels
from tailquant.evaluation import confidence_set, long_run, overlap
from tailquant.evaluation.hits import line_up
from tailquant.solvers.linear import pinball


def check_loss(
    returns: Any, forecast: Any, level: float, *, horizon: int = 1
) -> pd.Series | pd.DataFrame:
    r"""Score each day's VaR forecast by the check loss. Lower is better.

    .. math:: (r_t - q_t)(\tau - \mathbb{1}\{r_t < q_t\})

    Its expected value is lowest for the true quantile. It is also called the pinball, tick or
    quantile loss.

    Parameters
    ----------
    returns : Series
        The daily returns, oldest first. They may start before the forecasts and end after them.
    forecast : Series, DataFrame or float
        Signed quantiles in the units of the returns, each dated by the day that it is for. A
        DataFrame has one column for each model.
    level : float
        The quantile's probability, in (0, 1): 0.01 for the 99% VaR of a long position, and 0.99 for
        that of a short one.
    horizon : int, default 1
        The days that each forecast covers, at least 1. Pass the daily returns whatever the horizon:
        they are added up here.

    Returns
    -------
    Series or DataFrame
        The loss on each date of the forecasts, in the units of the returns. A DataFrame of
        forecasts gives one with the same columns.

    References
    ----------
    Koenker and Bassett (1978). Regression quantiles. *Econometrica*.

    Gneiting (2011). Making and evaluating point forecasts. *Journal of the American Statistical
    Association*.

    Examples
    --------
    A violation by 1 costs 0.95, and a day that is 3 above the VaR costs 0.15.

    >>> import tailquant as tq
    >>> tq.check_loss([-3.0, 1.0], -2.0, level=0.05).round(2).tolist()
    [0.95, 0.15]

    The mean loss ranks models.

    >>> returns = tq.data.returns("SP500")["2000":"2019"]
    >>> for name in ["normal", "riskmetrics"]:
    ...     forecast = tq.rolling_forecast(tq.model(name, 0.05), returns, refit=21)
    ...     print(name, round(tq.check_loss(returns, forecast, 0.05).mean(), 3))
    normal 0.149
    riskmetrics 0.118
    """
    if isinstance(forecast, pd.DataFrame):
        frame = checks.as_frame(forecast, "forecast")
        frame.attrs = forecast.attrs
        losses = [check_loss(returns, each, level, horizon=horizon) for _, each in frame.items()]
        return labels.mark(pd.concat(losses, axis=1).set_axis(frame.columns, axis=1), horizon)
    series, quantiles = line_up(returns, forecast, level, horizon)
    loss = pinball(series.to_numpy() - quantiles.to_numpy(), level)
    return labels.mark(pd.Series(loss, index=series.index, name="loss"), horizon)


def _check_length(days: int) -> None:
    if days < 10:
        raise ValueError(f"The sample is too short: {days} losses. A comparison needs at least 10.")


def mean_difference(
    a: Floats, b: Floats, horizon: int, lags: int | None = None
) -> tuple[float, float, float, float, int]:
    """The values of :func:`diebold_mariano`, from checked losses."""
    n = len(a)
    if horizon > 1:
        longer = long_run.default_lags(n, horizon)
        lags = longer if lags is None else checks.check_count(lags, "lags", horizon - 1)
    lags = int(4 * (n / 100) ** (2 / 9)) if lags is None else checks.check_count(lags, "lags", 0)
    if lags >= n:
        raise ValueError(f"lags must be fewer than the {n} days, but is {lags}.")
    gap = a - b
    mean = gap.mean()
    error = np.sqrt(max(S_hac_simple(gap - mean, nlags=lags).item(), 0.0)) / n
    p_value = None
    if horizon > 1:
        error, p_value = long_run.compare(gap, lags)
    if np.abs(gap).max() <= 1e-12 * np.abs(a).max():  # the same forecast twice
        statistic, p_value = 0.0, 1.0
    else:
        statistic = mean / error if error > 0 else np.copysign(np.inf, mean)
    p_value = 2 * ndtr(-abs(statistic)) if p_value is None else p_value
    return mean, error, statistic, p_value, lags


def diebold_mariano(
    first: Any, second: Any, lags: int | None = None, *, horizon: int | None = None
) -> pd.Series:
    """Test whether two forecasts have the same expected loss.

    The statistic is the mean of ``first - second`` over its Newey-West standard error, so it is
    negative when the first forecast is better. The p-value is two-sided, from the normal.

    Parameters
    ----------
    first : Series
        The daily losses of one forecast, as from :func:`check_loss` or :func:`fz_loss`. It needs at
        least 10.
    second : Series
        Those of the other forecast, on the same dates.
    lags : int, optional
        The number of autocovariances in the standard error. By default it is
        ``4 (n / 100) ** (2 / 9)`` for ``n`` days, rounded down.
    horizon : int, optional
        The days that each forecast covers. By default it is read from the losses, which keep the
        ``horizon`` that they were computed with until they are put in a new table or a file. Above
        1, the default ``lags`` are ``1.3 sqrt(n)`` and at least three horizons. The p-value is then
        from Student's t, and is the larger of those with and without a correction for skewness.

    Returns
    -------
    Series
        The mean ``difference`` in loss, its ``std_error``, the ``statistic``, its ``p_value``, and
        the ``lags`` used.

    References
    ----------
    Diebold and Mariano (1995). Comparing predictive accuracy. *Journal of Business & Economic
    Statistics*.

    Newey and West (1987). A simple, positive semi-definite, heteroskedasticity and autocorrelation
    consistent covariance matrix. *Econometrica*.

    Lazarus, Lewis, Stock and Watson (2018). HAR inference: recommendations for practice. *Journal
    of Business & Economic Statistics*.

    Examples
    --------
    RiskMetrics has a significantly lower loss than a normal model with a constant volatility.

    >>> import tailquant as tq
    >>> returns = tq.data.returns("SP500")["2000":"2019"]
    >>> first = tq.rolling_forecast(tq.model("riskmetrics", 0.05), returns, refit=21)
    >>> second = tq.rolling_forecast(tq.model("normal", 0.05), returns, refit=21)
    >>> losses = [tq.check_loss(returns, q, 0.05) for q in (first, second)]
    >>> tq.diebold_mariano(*losses)[["statistic", "p_value"]].round(2).to_dict()
    {'statistic': -5.38, 'p_value': 0.0}
    """
    a, b = checks.as_series(first, "first"), checks.as_series(second, "second")
    checks.positions(a.index, b.index, "first", "second")
    checks.positions(b.index, a.index, "second", "first")
    _check_length(len(a))
    horizon = overlap.of_losses(horizon, first, second, warn=lags is None)
    values = mean_difference(a.to_numpy(), b.to_numpy(), horizon, lags)
    return pd.Series(values, ["difference", "std_error", "statistic", "p_value", "lags"])


def model_confidence_set(
    losses: pd.DataFrame,
    significance: float = 0.1,
    *,
    block: int | None = None,
    simulations: int = 1000,
    seed: int = 0,
    horizon: int | None = None,
) -> pd.DataFrame:
    """Find the models whose loss is not significantly higher than that of the best.

    This is Hansen, Lunde and Nason's procedure. It uses the range statistic and the stationary
    bootstrap, and agrees with ``arch``. Models with equal losses share one p-value.

    Parameters
    ----------
    losses : DataFrame
        Daily losses, one column a model, as from :func:`check_loss` or :func:`fz_loss`.
    significance : float, default 0.1
        The significance level, in (0, 1). In large samples, the set holds the best model with
        probability at least ``1 - significance``.
    block : int, optional
        The bootstrap's mean block length in days, at most half the sample. By default it is the
        square root of the number of days.
    simulations : int, default 1000
        The number of bootstrap samples, at least 100.
    seed : int, default 0
        The seed of the bootstrap.
    horizon : int, optional
        The days that each forecast covers. By default it is read from the losses, as in
        :func:`diebold_mariano`. Above 1, each pair is compared by that test, with ``block`` as its
        lags, and normal draws with the losses' covariance replace the bootstrap.

    Returns
    -------
    DataFrame
        One row for each model, best first, with its mean ``loss``, its ``p_value``, and whether it
        is ``included`` in the set.

    References
    ----------
    Hansen, Lunde and Nason (2011). The model confidence set. *Econometrica*.

    Examples
    --------
    >>> import pandas as pd
    >>> import tailquant as tq
    >>> returns = tq.data.returns("SP500")["2000":"2019"]
    >>> forecasts = pd.DataFrame({
    ...     name: tq.rolling_forecast(tq.model(name, 0.05), returns, refit=250)
    ...     for name in ["normal", "riskmetrics", "ewma-qr"]
    ... })
    >>> losses = tq.check_loss(returns, forecasts, 0.05)
    >>> tq.model_confidence_set(losses)["included"].to_dict()
    {'riskmetrics': True, 'ewma-qr': False, 'normal': False}
    """
    frame = checks.as_frame(losses, "losses")
    checks.check_fraction(significance, "significance", 0.1)
    checks.check_count(simulations, "simulations", 100)
    _check_length(len(frame))
    if frame.shape[1] < 2 or not frame.columns.is_unique:
        raise ValueError(
            "losses must have two or more columns with distinct names, one a model, but has "
            f"{list(frame.columns)}."
        )
    if block is not None and checks.check_count(block, "block") > len(frame) // 2:
        raise ValueError(f"block must be at most half the {len(frame)} days, but is {block}.")
    horizon = overlap.of_losses(horizon, losses, warn=block is None)
    if horizon > 1 and block is not None:
        checks.check_count(block, "block", horizon - 1)
    p_values = confidence_set.p_values(frame.to_numpy(), horizon, block, simulations, seed)
    table = pd.DataFrame({"loss": frame.mean(), "p_value": p_values})
    return table.sort_values("loss", kind="stable").assign(
        included=lambda t: t["p_value"] > significance
    )
