"""The dynamic quantile test on the days that a CAViaR model was fitted to."""

import numpy as np
import pandas as pd
from scipy.stats import chi2

from tailquant.core import checks
from tailquant.evaluation.hits import violated
from tailquant.models.caviar_fit import CAViaRFit


def in_sample_dq(fit: CAViaRFit, lags: int = 4, neighbours: int | None = None) -> pd.Series:
    """Test whether a CAViaR fit's own violations predict the next, allowing for estimation.

    With surprises :math:`h_t = I_t - p` and their lags :math:`X`, the statistic is
    :math:`h'X (M'M)^{-1} X'h / (p (1 - p))`, where :math:`M` is :math:`X` less the part that the
    fit has already used. It is chi-squared with ``lags`` degrees of freedom under a correct model.
    For days after the sample, read the ``"dq"`` row of :func:`backtest`.

    Parameters
    ----------
    fit : CAViaRFit
        The result of :meth:`CAViaR.fit`. The test assumes that its parameters minimise the loss on
        these days.
    lags : int, default 4
        The number of lagged violations, from 1 to a quarter of the days.
    neighbours : int, optional
        The number of days nearest to the quantile from which the density is estimated: more than
        the number of parameters, and at most the number of days. By default it follows the
        Hall-Sheather bandwidth.

    Returns
    -------
    Series
        The ``statistic``, its degrees of freedom ``df``, and its ``p_value``.

    References
    ----------
    Engle and Manganelli (2004). CAViaR: conditional autoregressive value at risk by regression
    quantiles. *Journal of Business & Economic Statistics*.

    Examples
    --------
    >>> import tailquant as tq
    >>> fit = tq.CAViaR("as", 0.05).fit(tq.data.returns("SP500")["2001":"2015"])
    >>> list(tq.in_sample_dq(fit).index)
    ['statistic', 'df', 'p_value']
    """
    if not isinstance(fit, CAViaRFit):
        raise TypeError(
            f"fit must be the result of CAViaR(...).fit(...), but is {fit!r}. To test forecasts, "
            "use tq.backtest."
        )
    y, p = fit._sample.y, fit.model._tail
    n = len(y)
    if checks.check_count(lags, "lags") > n // 4:
        raise ValueError(f"lags must be at most a quarter of the {n} days, but is {lags}.")
    surprise = violated(y, fit.fitted.to_numpy(), fit.model.level) - p
    X = np.zeros((n, lags))  # the first days lack some lags, and are left out as zeros
    for j in range(1, lags + 1):
        X[lags:, j - 1] = surprise[lags - j : n - j]
    density = fit._density(neighbours)
    M = X - fit._influence(density).T @ (fit.gradient.to_numpy().T * density) @ X
    score = X.T @ surprise
    solution, _, rank, _ = np.linalg.lstsq(M.T @ M, score, rcond=1e-10)
    statistic = score @ solution / (p * (1 - p))
    return pd.Series(
        {"statistic": statistic, "df": rank, "p_value": chi2.sf(statistic, rank)}, name="dq"
    )
