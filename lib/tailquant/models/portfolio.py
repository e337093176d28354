"""Portfolio VaR from the joint distribution of the assets' returns."""

from typing import Any

import numpy as np
import pandas as pd

from tailquant._types import Floats
from tailquant.core import Estimate, Model, Sample, checks, tails
from tailquant.core.horizon import Horizon, OnSums
from tailquant.models.parametric import Normal


class VarianceCovariance(Normal):
    r"""Jointly normal assets: :math:`q = w'\mu + \sqrt{w'\Sigma w}\,\Phi^{-1}(\tau)`.

    Fit it to a DataFrame with one column an asset. It forecasts ``returns @ weights``, which is
    exactly the return of a portfolio rebalanced daily if the returns are simple, and nearly so if
    they are logarithmic. The parameters are the portfolio's mean and standard deviation.

    Parameters
    ----------
    level : float
        The quantile's probability, in (0, 1): 0.01 for the 99% VaR of a long position, and 0.99 for
        that of a short one.
    weights : dict, Series or sequence, optional
        The portfolio's weights, by column name or in the order of the columns. By default they are
        equal. They are used as given, so they may be negative and need not add up to 1.

    References
    ----------
    Jorion (2001). Value at Risk: The New Benchmark for Managing Financial Risk. *McGraw-Hill*.

    Examples
    --------
    >>> import tailquant as tq
    >>> stocks = tq.data.large_stocks().loc["2015":"2019", ["JPM", "XOM"]]
    >>> model = tq.models.VarianceCovariance(0.01, {"JPM": 0.6, "XOM": 0.4})
    >>> round(model.fit(stocks).next_quantile, 1)
    -2.6
    """

    def __init__(self, level: float, weights: Any = None) -> None:
        super().__init__(level)
        self.weights = dict(weights.items()) if isinstance(weights, pd.Series) else weights

    def _weights(self, assets: tuple[Any, ...]) -> Floats:
        weights: Any = self.weights
        if weights is None:
            return np.full(len(assets), 1 / len(assets))
        if isinstance(weights, dict) and set(weights) == set(assets):
            weights = [weights[name] for name in assets]
        if np.asarray(weights).shape != (len(assets),):
            raise ValueError(
                f"weights must give one number for each of the assets {list(assets)}, but is "
                f"{weights!r}. Select those columns, or give the others a weight of 0."
            )
        values = checks.as_floats(weights, "weights")
        if not np.isfinite(values).all() or not values.any():
            raise ValueError(f"weights must be finite and not all zero, but is {weights!r}.")
        return values

    def _sample(self, returns: Any, exog: Any) -> Sample:
        if exog is not None:
            raise ValueError(f"{self!r} takes all the assets in returns. Leave out exog.")
        assets = checks.as_frame(returns, "returns")
        checks.check_not_boolean(returns, "returns")
        if not assets.columns.is_unique:
            raise ValueError(f"Each asset needs its own name, but got {list(assets.columns)}.")
        for name, column in assets.items():
            checks.warn_if_prices(column.to_numpy(), f"returns in column {name}")
        return Sample.of(assets @ self._weights(tuple(assets.columns)), assets)

    def fit_sample(self, sample: Sample, previous: Estimate | None) -> Estimate:
        w, covariance = self._weights(sample.names), np.atleast_2d(np.cov(sample.x, rowvar=False))
        sigma = np.sqrt(np.maximum(w @ covariance @ w, 0.0))
        return self.fix_sample(np.array([w @ sample.x.mean(axis=0), sigma]), sample)

    def _over(self, horizon: Horizon) -> Model:
        return OnSums(self, horizon)


class MonteCarlo(VarianceCovariance):
    """The quantile of a portfolio over simulated scenarios for its assets.

    Fit it to a DataFrame with one column for each asset. The scenarios have the sample's means and
    covariances. Every fit draws the same random numbers, so a rolling forecast moves with the data
    alone.

    Parameters
    ----------
    level : float
        The quantile's probability, in (0, 1): 0.01 for the 99% VaR of a long position, and 0.99 for
        that of a short one.
    weights : dict, Series or sequence, optional
        The portfolio's weights, by column name or in the order of the columns. By default they are
        equal. They are used as given, so they may be negative and need not add up to 1.
    draws : int, default 50000
        The number of scenarios, at least ``1 / min(level, 1 - level)``.
    df : float, optional
        Draw from a multivariate t with these degrees of freedom (above 2), not from a normal.
    seed : int, default 0
        The seed of the scenarios.

    References
    ----------
    Jorion (2001). Value at Risk: The New Benchmark for Managing Financial Risk. *McGraw-Hill*.

    Examples
    --------
    With fat tails, the 1% VaR is deeper than under the normal distribution.

    >>> import tailquant as tq
    >>> stocks = tq.data.large_stocks().loc["2015":"2019", ["JPM", "XOM"]]
    >>> fat = tq.models.MonteCarlo(0.01, df=4).fit(stocks).next_quantile
    >>> fat < tq.models.VarianceCovariance(0.01).fit(stocks).next_quantile
    True
    """

    def __init__(
        self,
        level: float,
        weights: Any = None,
        *,
        draws: int = 50_000,
        df: float | None = None,
        seed: int = 0,
    ) -> None:
        super().__init__(level, weights)
        self.draws = checks.check_count(draws, "draws", self._days_per_violation)
        if df is not None and not 2 < df < np.inf:
            raise ValueError(f"df must be above 2 for a variance to exist, but is {df}. Try 5.")
        self.df, self.seed = df, checks.check_count(seed, "seed", 0)

    def fix_sample(self, params: Floats, sample: Sample) -> Estimate:
        state = super().fix_sample(params, sample).state
        rng, w = np.random.default_rng(self.seed), self._weights(sample.names)
        # The symmetric square root exists for a singular covariance too, and has no sign to choose.
        values, vectors = np.linalg.eigh(np.atleast_2d(np.cov(sample.x, rowvar=False)))
        root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        scenarios = rng.standard_normal((self.draws, len(w))) @ root
        if self.df is not None:
            scenarios *= np.sqrt((self.df - 2) / rng.chisquare(self.df, (self.draws, 1)))
        shocks = scenarios @ w / np.linalg.norm(root @ w)
        return Estimate(params, {**state, "tail": tails.sample_tail(shocks, self.level)})

    def _over(self, horizon: Horizon) -> Model:
        return OnSums(self, horizon)
