"""The lasso quantile regression as a forecasting model."""

from typing import Any

import numpy as np

from tailquant._types import Floats
from tailquant.core import Estimate, Model, Sample, checks
from tailquant.core.horizon import Direct, Horizon, refuse
from tailquant.models import exogenous
from tailquant.regression import penalty as rules


class LassoQR(Model):
    r"""Lasso quantile regression on yesterday's ``exog``.

    .. math:: q_t = \beta_0 + \mathbf{x}_{t-1}'\beta

    Every fit scales the columns and chooses the penalty on its own window, so a rolling forecast
    is tuned on past data only. The penalty is reported as the last parameter.

    Parameters
    ----------
    level : float
        The quantile's probability, in (0, 1): 0.01 for the 99% VaR of a long position, and 0.99 for
        that of a short one.
    penalty : float or {"cv", "cv-1se", "bic", "hbic", "bc"}, default "cv"
        A positive penalty, or one of the rules that :func:`tailquant.lasso` describes. For frequent
        refits ``"bc"`` is far quicker than ``"cv"``.
    standardise : bool, default True
        Penalise each slope in proportion to its column's standard deviation, so that the units of
        the columns do not matter.
    post_lasso : bool, default False
        Forecast from a refit of the selected columns without the penalty.
    folds : int, default 5
        The number of blocks in cross-validation, at least 2.
    seed : int, default 0
        The seed of the simulations of ``"bc"``.

    References
    ----------
    Tibshirani (1996). Regression shrinkage and selection via the lasso. *Journal of the Royal
    Statistical Society, Series B*.

    Belloni and Chernozhukov (2011). L1-penalized quantile regression in high-dimensional sparse
    models. *The Annals of Statistics*.

    Examples
    --------
    From the absolute returns of 20 stocks, the lasso keeps a few to forecast the index's VaR.

    >>> import tailquant as tq
    >>> moves = tq.data.large_stocks()["2007":"2010"].abs()
    >>> returns = tq.data.returns("SP500")["2007":"2010"]
    >>> slopes = tq.models.LassoQR(0.05, "bc").fit(returns, exog=moves).params[moves.columns]
    >>> 0 < len(slopes[slopes != 0]) < 10
    True
    """

    takes_exog = True

    def __init__(
        self,
        level: float,
        penalty: float | str = "cv",
        *,
        standardise: bool = True,
        post_lasso: bool = False,
        folds: int = 5,
        seed: int = 0,
    ) -> None:
        super().__init__(level)
        self.penalty = rules.check_penalty(penalty)
        self.standardise = checks.check_flag(standardise, "standardise")
        self.post_lasso = checks.check_flag(post_lasso, "post_lasso")
        self.folds = checks.check_count(folds, "folds", 2)
        self.seed = checks.check_count(seed, "seed", 0)

    @property
    def burn_in(self) -> int:
        return 1

    @property
    def min_days(self) -> int:
        return max(50, self._days_per_violation)

    def _sample(self, returns: Any, exog: Any) -> Sample:
        return exogenous.required(self, super()._sample(returns, exog), ["intercept", "penalty"])

    def parameter_names(self, sample: Sample) -> list[Any]:
        return ["intercept", *sample.names, "penalty"]

    def fit_sample(self, sample: Sample, previous: Estimate | None) -> Estimate:
        X, y = sample.x[:-1], sample._target[1:]
        gap = sample._overlap
        tuner = rules.Tuner(self.level, self.penalty, self.standardise, self.folds, gap, self.seed)
        penalty, solution, _ = tuner.choose(X, y)
        if self.post_lasso:
            solution = rules.refit(X, y, self.level, solution)
        problem = "" if solution.optimal else "the solver could not prove its fit optimal."
        return Estimate(np.append(solution.params, penalty), problem=problem)

    def quantile_path(self, estimate: Estimate, sample: Sample, first: int) -> Floats:
        kept = np.flatnonzero(estimate.params[1:-1])
        terms = np.ascontiguousarray(sample.x[first - 1 :, kept]) * estimate.params[1 + kept]
        return estimate.params[0] + terms.sum(axis=1)

    def _over(self, horizon: Horizon) -> Model:
        if self.penalty in ("bc", "bic", "hbic"):
            reason = "its rule takes the rows to be independent, as penalty='cv' does not"
            refuse(self, horizon.days, reason)
        return Direct(self, horizon)
