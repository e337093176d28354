"""The table of descriptive statistics with which a study opens."""

from typing import Any

import pandas as pd
from scipy import stats

from tailquant.evaluation.diagnostics import diagnose
from tailquant.experiments.entrants import about, read_assets


def describe(returns: Any) -> pd.DataFrame:
    """Descriptive statistics of each asset's returns.

    Parameters
    ----------
    returns : Series, dict or DataFrame
        As in :func:`compare`. Each asset needs at least 40 days.

    Returns
    -------
    DataFrame
        One row an asset. It has the ``first`` and ``last`` date and the number of ``days``; the
        ``mean``, ``std``, ``min`` and ``max`` in the units of the returns; the ``skewness`` and
        ``excess_kurtosis``, both 0 for a normal distribution; and the p-values of three tests from
        :func:`diagnose`, with ten lags: ``jarque_bera``, ``ljung_box`` and ``arch_lm``.

    Examples
    --------
    >>> import tailquant as tq
    >>> table = tq.describe(tq.data.returns("SP500")["2000":"2009"])
    >>> table[["days", "std", "excess_kurtosis"]].round(1)
           days  std  excess_kurtosis
    asset
    SP500  2515  1.4              7.6
    """
    rows = {}
    for asset, series in read_assets(returns).items():
        with about(f"Asset {asset}"):
            tests = diagnose(series)["p_value"]
        rows[asset] = {
            "first": series.index[0],
            "last": series.index[-1],
            "days": len(series),
            **series.agg(["mean", "std", "min", "max"]),
            "skewness": stats.skew(series),
            "excess_kurtosis": stats.kurtosis(series),
            **tests[["jarque_bera", "ljung_box", "arch_lm"]],
        }
    return pd.DataFrame(
        list(rows.values()), pd.Index(list(rows), name="asset", tupleize_cols=False)
    )
