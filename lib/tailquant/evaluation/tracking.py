"""Adapting any forecast to its own past violations."""

import numbers
from typing import Any

import pandas as pd

from tailquant.core import checks, labels
from tailquant.evaluation.hits import line_up
from tailquant.solvers import tracking


def track_level(
    returns: Any, forecast: Any, level: float, step: float | None = None, *, horizon: int = 1
) -> pd.Series:
    r"""Scale each VaR forecast so that violations keep to their promised rate.

    With :math:`p` the probability of a violation, and :math:`I_t` equal to 1 if the *tracked*
    forecast was violated,

    .. math:: \tilde q_t = e^{\theta_t} q_t, \qquad \theta_{t+1} = \theta_t + \eta\,(I_t - p),
              \qquad \theta_1 = 0.

    After :math:`n` days the violation rate is exactly :math:`p + \theta_{n+1} / (\eta n)`. That
    corrects the count in the long run, and promises nothing about *when* the violations come. A
    forecast on the wrong side of zero is moved outward by the same share of its size.

    Parameters
    ----------
    returns : Series
        The daily returns, oldest first. They may start before the forecasts and end after them.
    forecast : Series or float
        The VaR forecasts, as signed quantiles in the units of the returns, each dated by the day
        that it is for. A number stands for every day. They may run one day past the returns, to
        give tomorrow's tracked VaR.
    level : float
        The quantile's probability, in (0, 1): 0.01 for the 99% VaR of a long position, and 0.99 for
        that of a short one.
    step : float, optional
        :math:`\eta`, in (0, 1). A larger one adapts sooner, and adds more noise. The default is
        :math:`0.002 / \sqrt{p}`, which is 0.02 at 1%, divided by the horizon.
    horizon : int, default 1
        The days that each forecast covers. Pass the daily returns whatever the horizon. A violation
        counts only once its last day has passed.

    Returns
    -------
    Series
        The adjusted forecasts, on the same dates. Each uses only the violations before it.

    Notes
    -----
    The rule is a form of adaptive conformal inference, applied to the scale of the forecast.

    References
    ----------
    Gibbs and Candès (2021). Adaptive conformal inference under distribution shift. *Advances in
    Neural Information Processing Systems*.

    Examples
    --------
    Tracking brings RiskMetrics' violation rate closer to 1%.

    >>> import tailquant as tq
    >>> returns = tq.data.returns("SP500")["2000":"2019"]
    >>> forecast = tq.rolling_forecast(tq.model("riskmetrics", 0.01), returns, refit=250)
    >>> tracked = tq.track_level(returns, forecast, 0.01)
    >>> [f"{tq.violations(returns, q, 0.01).mean():.1%}" for q in (forecast, tracked)]
    ['2.3%', '1.4%']
    """
    days = checks.as_series(returns, "returns").index
    constant = isinstance(forecast, numbers.Real)
    quantiles = checks.as_series(pd.Series(forecast, days) if constant else forecast, "forecast")
    if len(quantiles) > 1 and quantiles.index[-2] == days[-1]:  # the last is for tomorrow
        forecast = getattr(forecast, "iloc", forecast)[:-1]
    series = line_up(returns, forecast, level, horizon)[0]
    step = tracking.default_step(level, horizon) if step is None else step
    step = checks.check_fraction(step, "step", 0.02)
    y, q = series.to_numpy(copy=True), quantiles.to_numpy(copy=True)
    tracked = tracking.track(y, q, float(level), step, horizon - 1)
    return labels.mark(pd.Series(tracked, quantiles.index, name="forecast"), horizon)
