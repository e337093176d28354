"""Switching among VaR models, by the predicted probability that each is tomorrow's right one."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailquant.core import checks, labels
from tailquant.regimes.hmm import check_transition
from tailquant.solvers import markov
from tailquant.solvers.linear import pinball


@dataclass(frozen=True, repr=False)
class Switch:
    """The result of :func:`~tailquant.switch_forecasts`.

    Attributes
    ----------
    forecast : Series
        The combined VaR forecast.
    weights : DataFrame
        Each candidate's weight on day t, from the returns before t.
    """

    forecast: pd.Series
    weights: pd.DataFrame

    _to_get_forecasts = "Pass its .forecast."

    def __repr__(self) -> str:
        return f"<{len(self.forecast)} forecasts that switch among {list(self.weights.columns)}>"


def switch_forecasts(
    returns: Any, forecasts: Any, level: float, transition: Any = 0.9, *, hard: bool = False
) -> Switch:
    r"""Combine VaR forecasts by a hidden Markov model whose state is the model that is right.

    In state :math:`j` the return has the asymmetric Laplace density whose :math:`\tau`-quantile
    is candidate :math:`j`'s forecast, :math:`f_j(r_t) \propto \exp(-\rho_\tau(r_t - q_{jt})/b_t)`.
    The scale :math:`b_t` is the mean check loss of all the candidates up to day :math:`t`. The
    forecast is :math:`\sum_j \Pr(s_t = j \mid \mathcal F_{t-1})\, q_{jt}`, with equal weights on
    the first day.

    Parameters
    ----------
    returns : Series
        The returns, on at least the dates of the forecasts.
    forecasts : DataFrame
        Out-of-sample forecasts at one level, a column for each of two or more candidates.
    level : float
        Their quantile's probability, in (0, 1).
    transition : float or matrix, default 0.9
        The probability that the same candidate is right tomorrow, or a whole transition matrix.
    hard : bool, default False
        Give all the weight to the most probable candidate. Those that tie share it.

    Returns
    -------
    Switch
        The combined ``forecast`` and each candidate's ``weights``, on the dates of ``forecasts``.

    Notes
    -----
    This is our form of the switch between models that Moen proposed.

    References
    ----------
    Moen (2021). Multivariate CAViaR: an insightful approach to risk modeling. *Slides on an M.S.
    thesis, University of Chicago*.

    Rabiner (1989). A tutorial on hidden Markov models and selected applications in speech
    recognition. *Proceedings of the IEEE*.

    Examples
    --------
    A violation moves the next day's weight to the more cautious model.

    >>> import pandas as pd
    >>> import tailquant as tq
    >>> candidates = pd.DataFrame({"bold": [-1.0] * 3, "cautious": [-3.0] * 3})
    >>> switch = tq.switch_forecasts([0.0, -3.0, 0.0], candidates, level=0.05)
    >>> switch.weights["cautious"].round(2).tolist()
    [0.5, 0.32, 0.86]
    """
    level, frame = checks.check_level(level), checks.as_frame(forecasts, "forecasts")
    checks.check_not_boolean(forecasts, "forecasts")
    series, k = checks.check_returns(returns), frame.shape[1]
    if days := labels.marked(forecasts):
        raise ValueError(
            f"forecasts must be for one day, as each day's return judges them, but cover "
            f"{max(days)}. Switch among one-day forecasts, or average these."
        )
    if k < 2 or not frame.columns.is_unique:
        raise ValueError(
            "forecasts must have two or more columns with distinct names, one a candidate, but "
            f"has {list(frame.columns)}. Join them with pd.DataFrame({{'name': forecast, ...}})."
        )
    y = series.to_numpy()[checks.positions(frame.index, series.index, "forecasts", "returns")]
    quantiles = np.ascontiguousarray(frame.to_numpy())
    losses = pinball(y[:, None] - quantiles, level)
    scale = losses.mean(axis=1).cumsum() / np.arange(1, len(y) + 1)
    log_density = -losses / np.where(scale > 0, scale, 1.0)[:, None]
    predicted, _, _ = markov.forward(
        log_density, check_transition(transition, k), np.full(k, 1 / k)
    )
    weights = predicted[:-1]
    if checks.check_flag(hard, "hard"):
        leading = weights >= weights.max(axis=1, keepdims=True) - 1e-12
        weights = leading / leading.sum(axis=1, keepdims=True)
    forecast = pd.Series((weights * quantiles).sum(axis=1), frame.index, name="forecast")
    return Switch(forecast, pd.DataFrame(weights, frame.index, frame.columns))
