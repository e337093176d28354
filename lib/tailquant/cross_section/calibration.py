"""Adjusting a forecast so that it would have suited the returns' own past."""

from typing import Any

import numpy as np
import pandas as pd

from tailquant.core import alerts, checks
from tailquant.evaluation.hits import line_up
from tailquant.solvers import simplex


def calibrate_forecast(
    returns: Any,
    forecast: Any,
    level: float,
    window: int = 104,
    *,
    expanding: bool = True,
    intercept: bool = True,
) -> pd.Series:
    r"""Shift and scale each VaR forecast in the way that would have served best until then.

    .. math:: \tilde q_t = a_t + b_t q_t, \qquad
              (a_t, b_t) = \arg\min_{a, b} \sum_{s < t} \rho_\tau(r_s - a - b \, q_s)

    This quantile regression of the returns on their forecast corrects one that is steadily too
    wide, too narrow or too variable, as a mean of stocks' quantiles is for their portfolio. It adds
    no information, and its own estimation error can cost more check loss than it saves.

    Parameters
    ----------
    returns : Series
        The returns, oldest first. They may start before the forecasts and end after them.
    forecast : Series
        The VaR forecasts, as signed quantiles, each dated by the period that it is for.
    level : float
        The quantile's probability, in (0, 1): 0.01 for the 99% VaR of a long position, and 0.99 for
        that of a short one.
    window : int, default 104
        The past forecasts behind the first fit: at least 1 / min(level, 1 - level). The result
        starts after them. The default is two years of weeks.
    expanding : bool, default True
        Use all earlier forecasts, and not only the last ``window``.
    intercept : bool, default True
        Whether to estimate :math:`a`. Without it the forecast is only scaled, and even the past
        violation rate can be wrong.

    Returns
    -------
    Series
        The adjusted forecasts, without the first ``window`` dates.

    Examples
    --------
    A forecast that is twice too wide is about halved.

    >>> import numpy as np
    >>> import tailquant as tq
    >>> sigma = np.tile([2.0, 1.0], 1000)
    >>> returns = sigma * np.random.default_rng(0).normal(size=2000)
    >>> ratio = tq.calibrate_forecast(returns, -3.29 * sigma, 0.05).iloc[-1] / -3.29
    >>> print(0.4 < ratio < 0.6)
    True
    """
    with alerts.unreported(alerts.SizeWarning):  # any size will do
        series, quantiles = line_up(returns, forecast, level)
    least = int(np.ceil(1 / min(level, 1 - level) - 1e-6))
    window = checks.check_count(window, f"window at level {level:g}", least)
    if len(quantiles) <= window:
        raise ValueError(
            f"The sample is too short: a window of {window} leaves none of the {len(quantiles)} "
            "forecasts to calibrate. Use a shorter window or more data."
        )
    y, q = series.to_numpy(copy=True), quantiles.to_numpy()
    expanding = checks.check_flag(expanding, "expanding")
    intercept = checks.check_flag(intercept, "intercept")
    columns = np.array([q, np.ones(len(q))] if intercept else [q])
    calibrated, unpenalised = np.empty(len(y)), np.zeros(len(columns))
    basis = np.full(len(columns), -1, np.int64)  # each fit starts from the last
    for t in range(window, len(y)):
        past = slice(0 if expanding else t - window, t)
        if not expanding:
            basis -= 1  # the rows have moved up by one
        params = simplex.solve(columns[:, past].copy(), y[past], level, unpenalised, basis)[0]
        calibrated[t] = params @ columns[:, t]
    return pd.Series(calibrated, quantiles.index, name="forecast").iloc[window:]
