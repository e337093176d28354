"""A test of whether quantile regressions at several levels are parallel."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from tailquant.core import checks
from tailquant.regression import inference
from tailquant.regression.linear import quantile_regression
from tailquant.regression.table import read_table


def equal_slopes(
    X: Any,
    y: Any,
    levels: Sequence[float],
    *,
    method: str = "auto",
    draws: int = 500,
    block: int = 1,
    seed: int = 0,
) -> pd.Series:
    """Koenker and Bassett's Wald test that every slope is the same at all the levels.

    That is so if the regressors only shift the distribution of ``y``, and change neither its spread
    nor its shape. The test allows for the fits being correlated, as they share their rows.

    Parameters
    ----------
    X : DataFrame, Series or array
        The regressors, one column each and without a constant. The intercepts are free to differ.
    y : Series or array
        The response. It is matched to ``X`` by label when both are pandas objects.
    levels : list of float
        Two or more distinct probabilities, in (0, 1).
    method : {"auto", "kernel", "bootstrap"}, default "auto"
        How to estimate the covariance of the slopes, as in
        :meth:`~tailquant.regression.linear.RegressionFit.covariance`. ``"auto"`` goes by the most
        extreme level.
    draws : int, default 500
        The number of bootstrap samples: at least 10 for each difference that is tested.
    block : int, default 1
        The bootstrap resamples blocks of this many consecutive rows. Use more than 1 if the rows
        are dependent.
    seed : int, default 0
        The seed of the bootstrap.

    Returns
    -------
    Series
        The ``statistic``, its chi-squared ``df`` and its ``p_value``. R's ``anova.rq`` prints the
        statistic divided by ``df``.

    References
    ----------
    Koenker and Bassett (1982). Robust tests for heteroscedasticity based on regression quantiles.
    *Econometrica*.

    Examples
    --------
    Spending on food is more spread out among richer households, so the slopes differ.

    >>> import tailquant as tq
    >>> engel = tq.data.engel()
    >>> test = tq.equal_slopes(engel[["income"]], engel["foodexp"], [0.25, 0.75], method="kernel")
    >>> print(test["p_value"] < 0.05)
    True
    """
    taus = sorted(checks.check_level(level) for level in np.ravel(levels).tolist())
    if len(set(taus)) < max(len(taus), 2):
        raise ValueError(
            f"levels must be two or more distinct probabilities, but is {levels!r}. Try "
            "[0.25, 0.5, 0.75]."
        )
    checks.check_choice(method, "method", ("auto", "kernel", "bootstrap"))
    table = read_table(X, y)
    n, k = table.X.shape
    if k == 0:
        raise ValueError("X has no columns, so there are no slopes to compare.")
    fits = [quantile_regression(X, y, tau) for tau in taus]
    # Each row takes one slope at one level from the same slope at the next.
    contrasts = np.kron(np.diff(np.eye(len(taus)), axis=0), np.eye(k + 1)[1:])
    gaps = contrasts @ np.concatenate([fit.params for fit in fits])

    if method == "auto":
        method = inference.choose_method(n, min(taus[0], 1 - taus[-1]))
    if method == "kernel":
        residuals = [table.y - fit.fitted.to_numpy() for fit in fits]
        covariance = inference.joint_sandwich(table.X, residuals, taus)
    else:
        checks.check_count(draws, "draws", 10 * len(gaps))
        inference.check_block(block, n)
        refits = [inference.refits(table.X, table.y, tau, draws, block, seed) for tau in taus]
        covariance = np.cov(np.hstack(refits), rowvar=False)  # one seed, so the same resamples
    covariance = contrasts @ covariance @ contrasts.T
    errors = np.sqrt(np.diag(covariance).clip(0))
    tiny = 1e-10 * np.tile(table.y.std() / table.X.std(axis=0), len(taus) - 1)
    if (errors <= tiny).any() or np.linalg.cond(covariance / np.outer(errors, errors)) > 1e12:
        raise ValueError(
            "The differences between the slopes do not vary freely, so they cannot be tested. Use "
            "levels further apart or more rows, and look for ties in y."
        )
    z = gaps / errors
    statistic = z @ np.linalg.solve(covariance / np.outer(errors, errors), z)
    return pd.Series([statistic, len(z), chdtrc(len(z), statistic)], ["statistic", "df", "p_value"])
