"""The usual tests of a return series' stylised facts, through ``statsmodels``."""

from typing import Any

import numpy as np
import pandas as pd
from arch.unitroot import ADF
from scipy import stats
from statsmodels.regression.linear_model import OLS
from statsmodels.stats import diagnostic
from statsmodels.tsa.tsatools import lagmat

from tailquant._types import Floats
from tailquant.core import checks


def _lagrange_multiplier(lagged: Floats, today: Floats) -> tuple[float, float]:
    """The statistic n R^2 of a regression on lags, and its p-value.

    The ready-made tests of statsmodels differ between versions, in form and in value.
    """
    regression = OLS(today, np.column_stack([np.ones(len(lagged)), lagged])).fit()
    statistic = len(today) * regression.rsquared
    return statistic, stats.chi2.sf(statistic, lagged.shape[1])


def diagnose(returns: Any, lags: int = 10) -> pd.DataFrame:
    """Test returns for normality, a unit root, autocorrelation and volatility clustering.

    Parameters
    ----------
    returns : Series
        The returns, oldest first. It needs at least ``3 * lags + 10``.
    lags : int, default 10
        The number of lags in every test but Jarque-Bera, at least 1. The augmented Dickey-Fuller
        regression has a constant and no trend.

    Returns
    -------
    DataFrame
        The rows are ``jarque_bera``, ``adf``, ``ljung_box``, ``breusch_godfrey`` and ``arch_lm``.
        The columns are the ``null`` hypothesis, the ``statistic`` and the ``p_value``.

    References
    ----------
    Jarque and Bera (1980). Efficient tests for normality, homoscedasticity and serial independence
    of regression residuals. *Economics Letters*.

    Ljung and Box (1978). On a measure of lack of fit in time series models. *Biometrika*.

    Engle (1982). Autoregressive conditional heteroscedasticity with estimates of the variance of
    United Kingdom inflation. *Econometrica*.

    Hamilton (1994). Time Series Analysis. *Princeton University Press*.

    Examples
    --------
    >>> import tailquant as tq
    >>> table = tq.diagnose(tq.data.returns("SP500")["2010":"2019"])
    >>> table.loc[["jarque_bera", "arch_lm"], ["null", "p_value"]].round(3)
                                     null  p_value
    test
    jarque_bera                    normal      0.0
    arch_lm      no volatility clustering      0.0
    """
    y = checks.check_returns(returns).to_numpy()
    lags = checks.check_count(lags, "lags")
    if len(y) < 3 * lags + 10:
        raise ValueError(
            f"The sample is too short: {lags} lags need {3 * lags + 10} days, but got {len(y)}. "
            "Use fewer lags or more data."
        )
    checks.check_varies(y)
    y = y / y.std()
    surprise, unit_root = y - y.mean(), ADF(y, lags=lags)
    serial = _lagrange_multiplier(*lagmat(surprise, lags, trim="forward", original="sep"))
    clustering = _lagrange_multiplier(*lagmat(surprise**2, lags, trim="both", original="sep"))
    rows = {
        "jarque_bera": ("normal", *stats.jarque_bera(y)),
        "adf": ("unit root", unit_root.stat, unit_root.pvalue),
        "ljung_box": ("no autocorrelation", *diagnostic.acorr_ljungbox(y, [lags]).iloc[0]),
        "breusch_godfrey": ("no autocorrelation", *serial),
        "arch_lm": ("no volatility clustering", *clustering),
    }
    table = pd.DataFrame.from_dict(rows, "index", columns=["null", "statistic", "p_value"])
    return table.rename_axis("test")
