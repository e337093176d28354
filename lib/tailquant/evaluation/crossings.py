"""Quantiles that were fitted one level at a time can cross. Count that, and repair it."""

from itertools import pairwise

import numpy as np
import pandas as pd

from tailquant._types import Floats
from tailquant.core import checks
from tailquant.evaluation.hits import violated


def _by_level(quantiles: pd.DataFrame) -> tuple[list[float], Floats]:
    """The levels in rising order, and their columns."""
    checks.check_is_data(quantiles, "quantiles")
    columns = list(getattr(quantiles, "columns", []))
    are_levels = all(isinstance(c, float | np.floating) and 0 < c < 1 for c in columns)
    if not are_levels or not 2 <= len(columns) == len(set(columns)):
        raise ValueError(
            "quantiles must be a DataFrame whose columns are two or more distinct levels, such "
            f"as 0.01 and 0.05, but its columns are {columns}. Rename them."
        )
    ordered = quantiles[sorted(columns)]
    values = checks.as_floats(ordered, "quantiles")
    checks.check_finite(values, "quantiles", ordered)
    return sorted(columns), values


def count_crossings(quantiles: pd.DataFrame) -> pd.Series:
    """Count the rows on which the quantile at a higher level is below that at a lower one.

    Equality up to rounding is no crossing.

    Parameters
    ----------
    quantiles : DataFrame
        One column for each of two or more levels, named by that level, such as 0.01 and 0.05.

    Returns
    -------
    Series
        The count for each pair of neighbouring levels, indexed by ``lower`` and ``upper``.

    Examples
    --------
    >>> import pandas as pd
    >>> import tailquant as tq
    >>> tq.count_crossings(pd.DataFrame({0.01: [-3, -1], 0.05: [-2, -2]})).to_dict()
    {(0.01, 0.05): 1}
    """
    levels, values = _by_level(quantiles)
    counts = [int(violated(upper, lower, 0.5).sum()) for lower, upper in pairwise(values.T)]
    pairs = pd.MultiIndex.from_tuples(list(pairwise(levels)), names=["lower", "upper"])
    return pd.Series(counts, index=pairs, name="crossings")


def rearrange(quantiles: pd.DataFrame) -> pd.DataFrame:
    """Sort each row's quantiles into the order of their levels.

    The check loss, summed over the levels, never rises.

    Parameters
    ----------
    quantiles : DataFrame
        One column for each of two or more levels, named by that level, such as 0.01 and 0.05.

    Returns
    -------
    DataFrame
        The same rows and columns, with no crossings.

    References
    ----------
    Chernozhukov, Fernández-Val and Galichon (2010). Quantile and probability curves without
    crossing. *Econometrica*.

    Examples
    --------
    >>> import pandas as pd
    >>> import tailquant as tq
    >>> tq.rearrange(pd.DataFrame({0.01: [-3, -1], 0.05: [-2, -2]}))
       0.01  0.05
    0  -3.0  -2.0
    1  -2.0  -1.0
    """
    levels, values = _by_level(quantiles)
    return pd.DataFrame(np.sort(values, axis=1), quantiles.index, levels)[quantiles.columns]
