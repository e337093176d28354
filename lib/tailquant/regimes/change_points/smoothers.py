"""Moving averages and LOWESS, centred or trailing."""

from typing import Any

import numpy as np
import pandas as pd
from statsmodels.nonparametric.smoothers_lowess import lowess

from tailquant.core import checks


def smooth(series: Any, span: int, method: str = "mean", *, centred: bool = False) -> pd.Series:
    """Smooth a series over ``span`` neighbouring values.

    Parameters
    ----------
    series : Series
        Oldest first. Its values are taken to be evenly spaced.
    span : int
        The values in each average or local regression, from 3 to the length of the series.
    method : {"mean", "lowess"}, default "mean"
        An equally weighted mean, or a line fitted with tricube weights. Centred LOWESS is that of
        statsmodels, with three robustness iterations; trailing LOWESS has none.
    centred : bool, default False
        Use neighbours on both sides. That describes the past better, but **uses the future**, so it
        must not time a warning. A centred mean needs an odd span.

    Returns
    -------
    Series
        The smoothed values, on the same index. They are NaN where a mean or a trailing line has too
        few neighbours.

    References
    ----------
    Cleveland (1979). Robust locally weighted regression and smoothing scatterplots. *Journal of the
    American Statistical Association*.

    Examples
    --------
    >>> import tailquant as tq
    >>> tq.smooth([0, 0, 0, 3, 3], 3).tolist()
    [nan, nan, 0.0, 1.0, 2.0]
    >>> tq.smooth([0, 0, 0, 3, 3], 3, centred=True).tolist()
    [nan, 0.0, 1.0, 2.0, nan]
    """
    values = checks.as_series(series, "series")
    checks.check_choice(method, "method", ("mean", "lowess"))
    if checks.check_count(span, "span", 3) > len(values):
        raise ValueError(f"span must be at most the {len(values)} values, but is {span}.")
    centred = checks.check_flag(centred, "centred")
    if method == "mean":
        if centred and span % 2 == 0:
            raise ValueError(f"A centred mean needs an odd span, but got {span}. Use {span + 1}.")
        return values.rolling(span, center=centred).mean()
    y = values.to_numpy()
    if centred:
        fitted = lowess(y, np.arange(len(y)), frac=span / len(y), return_sorted=False)
    else:
        # The line's value at the newest point is the same weighted sum in every window.
        age = np.arange(span)
        root = np.sqrt((1 - (age / span) ** 3) ** 3)
        kernel = np.linalg.pinv(np.column_stack([root, root * age]))[0] * root
        fitted = np.concatenate([np.full(span - 1, np.nan), np.convolve(y, kernel, mode="valid")])
    return pd.Series(fitted, values.index, name=values.name)
