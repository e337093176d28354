"""Sharing a portfolio's VaR and expected shortfall among its positions."""

from typing import Any

import numpy as np
import pandas as pd

from tailquant._types import Floats
from tailquant.core import checks, tails
from tailquant.core.horizon import Horizon, over, sums
from tailquant.models.historical import HistoricalSimulation
from tailquant.models.portfolio import VarianceCovariance


def _line(parts: Floats, totals: list[float]) -> Floats:
    """Each part's least-squares line on the sum of the parts, at given values of that sum.

    The slopes add up to 1 and the intercepts to 0, so the results add up to those values.
    """
    means = parts.mean(axis=0)
    moves = (parts - means).sum(axis=1)
    flat = np.ptp(moves) <= 1e-12 * np.abs(parts).max()
    slopes = np.zeros(len(means)) if flat else moves @ (parts - means) / (moves @ moves)
    return means + np.outer(np.array(totals) - means.sum(), slopes)


def _historical(parts: Floats, level: float) -> Floats:
    whole, p = parts.sum(axis=1), min(level, 1 - level)
    quantile, in_tail = tails.sample_tail(whole, level).quantile, len(whole) * p
    excess = quantile - whole if level <= 0.5 else whole - quantile
    # Scenarios that tie with the VaR share what is left of the tail's probability.
    beyond, tied = excess > 0, excess == 0
    weights = beyond + tied * (in_tail - beyond.sum()) / tied.sum()
    rank, reach = int(beyond.sum()), max(int(in_tail**0.8), 5)
    edges = np.sort(-excess)[np.clip([rank - reach, rank + reach], 0, len(whole) - 1)]
    near = (edges[0] <= -excess) & (-excess <= edges[1])
    return np.vstack([_line(parts[near], [quantile]), weights @ parts / in_tail])


def risk_contributions(
    returns: Any, weights: Any, level: float, *, method: str = "historical", horizon: int = 1
) -> pd.DataFrame:
    r"""Each position's part of a portfolio's VaR and expected shortfall. The parts add up.

    With the portfolio's return :math:`r = \sum_i w_i r_i`, Euler's rule gives position :math:`i`

    .. math:: \mathrm E[w_i r_i \mid r = q] \text{ of the VaR } q, \qquad
              \mathrm E[w_i r_i \mid r \text{ beyond } q] \text{ of the ES}.

    A hedge's part has the opposite sign to the whole.

    Parameters
    ----------
    returns : DataFrame
        One column an asset. The rows are equally likely scenarios, past or simulated.
    weights : dict, Series, sequence or None
        The size of each position, by column name or in the order of the columns. None gives equal
        weights. Amounts of money, with returns as fractions, give contributions in money.
    level : float
        The quantile's probability, in (0, 1): 0.01 for the 99% VaR of a long position, and 0.99 for
        that of a short one.
    method : {"historical", "normal"}, default "historical"
        The totals are those of historical simulation, or of the variance-covariance model. Only one
        scenario lies at a historical VaR, so its parts are read from a straight line through the
        :math:`(np)^{0.8}` scenarios on each side, and at least 5, where :math:`np` is the number in
        the tail. They are noisier than the parts of the ES.
    horizon : int, default 1
        Use the overlapping sums of so many rows as the scenarios.

    Returns
    -------
    DataFrame
        One row for each position, with the signed columns ``var`` and ``shortfall``, in the units
        of weight times return.

    References
    ----------
    Tasche (2008). Capital allocation to business units and sub-portfolios: the Euler principle.

    Examples
    --------
    >>> import tailquant as tq
    >>> stocks = tq.data.large_stocks().loc["2015":"2019", ["JPM", "XOM"]]
    >>> tq.risk_contributions(stocks, {"JPM": 0.6, "XOM": 0.4}, 0.025).round(2)
          var  shortfall
    JPM -1.55      -2.07
    XOM -0.76      -1.12
    """
    portfolio = VarianceCovariance(level, weights)
    normal = checks.check_choice(method, "method", ("historical", "normal")) == "normal"
    sample = portfolio._sample(returns, None)
    plan = Horizon(checks.check_count(horizon, "horizon"))
    over(portfolio if normal else HistoricalSimulation(level), plan).check_sample(sample)
    parts = sums(sample.x * portfolio._weights(sample.names), horizon)
    if normal:
        whole = parts.sum(axis=1)
        values = _line(
            parts, [whole.mean() + whole.std(ddof=1) * z for z in tails.normal_tail(level)]
        )
    else:
        values = _historical(parts, level)
    return pd.DataFrame(values.T + 0.0, list(sample.names), ["var", "shortfall"])
