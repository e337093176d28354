"""A quantile regression on the user's own regressors, linear or by any estimator."""

from typing import Any

import numpy as np
import pandas as pd

from tailquant._types import Floats
from tailquant.core import Estimate, Fit, Model, Sample, alerts, checks
from tailquant.core.horizon import Direct, Horizon
from tailquant.models import estimators, exogenous
from tailquant.models.volatility_qr import VolatilityQR


def _table(sample: Sample, rows: slice) -> pd.DataFrame:
    return pd.DataFrame(sample.x[rows], columns=list(map(str, exogenous.names(sample))), copy=True)


class Regression(VolatilityQR):
    r"""A quantile regression of the return on yesterday's ``exog``.

    .. math:: q_t = \beta_0 + \mathbf{x}_{t-1}'\beta, \qquad\text{or}\qquad
              q_t = f(\mathbf{x}_{t-1})

    Date each row of ``exog`` by the day on which it became known: the model applies the lag. For a
    series from another market, use :func:`~tailquant.align`. With a ``horizon``, it is fitted to
    the sums of so many returns. It has no expected shortfall.

    Parameters
    ----------
    level : float
        The quantile's probability, in (0, 1): 0.01 for the 99% VaR of a long position, and 0.99 for
        that of a short one.
    estimator : scikit-learn regressor, optional
        By default the regression is linear, solved exactly, and its fit has a ``summary()`` with
        standard errors. Otherwise :math:`f` is this estimator, and the fit has no ``params``. It
        may be a quantile regressor, a pipeline or search that ends in one, or any object with
        ``fit`` and ``predict``. It gets the regressors as a DataFrame.

    Notes
    -----
    Each window fits a fresh copy of the estimator, so yours is never changed. In that copy:

    - The quantile is ``level``. An estimator with another loss is refused. One without a setting
      for the quantile must already aim at ``level``, and is refused if its fit is far from that.
    - A ``random_state`` of None becomes 0, so that results repeat.
    - A search is scored by the check loss at ``level``, unless you gave it another kind of score.

    References
    ----------
    Koenker and Bassett (1978). Regression quantiles. *Econometrica*.

    Examples
    --------
    >>> import tailquant as tq
    >>> returns = tq.data.returns("SP500")["2005":"2011"]
    >>> vix = tq.align(tq.data.vix().rename("VIX"), returns, closes_later=False)
    >>> tq.models.Regression(0.05).fit(returns, vix).params.round(1).to_dict()
    {'intercept': 0.5, 'VIX': -0.1}

    Gradient boosting, refitted once a year:

    >>> from sklearn.ensemble import GradientBoostingRegressor
    >>> trees = GradientBoostingRegressor(loss="quantile", n_estimators=30, max_depth=2)
    >>> var = tq.rolling_forecast(tq.models.Regression(0.05, trees), returns, refit=250, exog=vix)
    >>> bool((var < 0).all())
    True
    """

    burn_in, takes_exog = 1, True

    def __init__(self, level: float, estimator: Any = None) -> None:
        super().__init__(level)
        self.estimator, self._first_level = estimator, self.level
        own = None if estimator is None else estimators.own_level(estimator, self.level)
        if own is not None and not np.allclose(own, self.level):
            alerts.warn(
                f"The estimator is set to the quantile {own}, but level is {self.level:g}, and "
                "level is used. Make the two agree, or leave the estimator's out."
            )

    def parameter_names(self, sample: Sample) -> list[Any]:
        return ["intercept", *exogenous.names(sample)] if self.estimator is None else []

    def _sample(self, returns: Any, exog: Any) -> Sample:
        return exogenous.required(self, super()._sample(returns, exog), ["intercept"])

    def check_sample(self, sample: Sample) -> None:
        super().check_sample(sample)
        if self.estimator is None:
            exogenous.check_determined(sample, sample.x[:-1], 1 + len(sample.names))

    def _regressors(self, estimate: Estimate, sample: Sample) -> Floats:
        return np.vstack([np.full(len(sample.names), np.nan), sample.x])

    def fix_sample(self, params: Floats, sample: Sample) -> Estimate:
        return Estimate(params) if self.estimator is None else self.fit_sample(sample, None)

    def fit_sample(self, sample: Sample, previous: Estimate | None) -> Estimate:
        if self.estimator is None:
            return super().fit_sample(sample, previous)
        level, y = self.level, sample._target[1:]
        if level != self._first_level and estimators.own_level(self.estimator, level) is None:
            raise ValueError(
                f"{self!r} was made for level {self._first_level:g}, and its estimator has no "
                "setting for the quantile that could follow. Make one model for each level."
            )
        fitted = estimators.prepared(self.estimator, level)
        fitted.fit(_table(sample, slice(-1)), y.copy())
        q = self.quantile_path(Estimate(np.empty(0), {"estimator": fitted}), sample, 1)[:-1]
        tie = 1e-6 * y.std()  # a return on the fit may count as below it or above
        below, above = np.mean(y < q - tie), np.mean(y > q + tie)
        miss = max(below - level, above - (1 - level))
        share = f"{below:.1%} of the returns lie below its fit, at level {level:g}"
        if miss > 0.25:
            raise ValueError(f"estimator must fit a quantile, but {share}. Check its loss.")
        problem = ""
        if miss > self._tail / 4 + 3 * np.sqrt(self._tail * (1 + sample._overlap) / len(y)):
            problem = f"the estimator seems to aim at another quantile: {share}. Check its loss."
        elif np.ptp(q) == 0:
            problem = (
                "the estimator gives every day the same quantile, so it makes no use of exog. "
                "QuantileRegressor has a heavy penalty by default: give it alpha=0."
            )
        return Estimate(np.empty(0), {"estimator": fitted}, problem)

    def quantile_path(self, estimate: Estimate, sample: Sample, first: int) -> Floats:
        if self.estimator is None:
            return super().quantile_path(estimate, sample, first)
        table = _table(sample, slice(first - 1, None))
        path = checks.as_series(estimate.state["estimator"].predict(table), "estimator's forecast")
        return path.to_numpy()

    def _result(self, estimate: Estimate, sample: Sample) -> Fit:
        linear = self.estimator is None
        return super()._result(estimate, sample) if linear else Fit(self, estimate, sample)

    def _over(self, horizon: Horizon) -> Model:
        return Direct(self, horizon)
