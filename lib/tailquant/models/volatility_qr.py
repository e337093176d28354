"""Quantile regressions of the return on measures of past volatility."""

from abc import abstractmethod
from collections.abc import Hashable
from functools import cached_property

import numpy as np
import pandas as pd

from tailquant._types import Floats
from tailquant.core import Estimate, Fit, Model, Sample, checks, volatility
from tailquant.core.horizon import Direct, Horizon
from tailquant.models.garch import GARCH
from tailquant.regression.linear import RegressionFit
from tailquant.regression.table import read_table
from tailquant.solvers.linear import Design, Solution


class VolatilityQRFit(Fit):
    """The fit of :class:`~tailquant.models.EwmaQR`, ``GarchQR`` or ``HarQR``."""

    model: "VolatilityQR"

    @cached_property
    def regressors(self) -> pd.DataFrame:
        """A DataFrame of the regressors. The row dated t comes from the days before t."""
        skip = self.model.burn_in
        X = self.model._regressors(self._estimate, self._sample)[skip:-1]
        return pd.DataFrame(X, self._sample.dates[skip:], self.params.index[1 : 1 + X.shape[1]])

    @property
    def std_errors(self) -> pd.Series:
        """A Series of the coefficients' standard errors, which take the regressors as given."""
        return self.summary()["std_error"]

    def summary(
        self, method: str = "auto", *, draws: int = 500, block: int = 1, seed: int = 0
    ) -> pd.DataFrame:
        """Put the regression's coefficients in a table, with their standard errors.

        Parameters
        ----------
        method : {"auto", "kernel", "iid", "bootstrap"}, default "auto"
            How to estimate the standard errors. See
            :meth:`~tailquant.regression.linear.RegressionFit.covariance`.
        draws : int, default 500
            The number of bootstrap samples, at least 2.
        block : int, default 1
            The bootstrap resamples blocks of this many consecutive rows. Use more than 1 if the
            rows are dependent.
        seed : int, default 0
            The seed of the bootstrap.

        Returns
        -------
        DataFrame
            One row for each parameter, with the columns ``estimate``, ``std_error``, ``z``,
            ``p_value`` (two-sided, for a true value of zero), ``lower_95`` and ``upper_95``.
        """
        table = read_table(self.regressors, self._sample.y[self.model.burn_in :])
        solution = Solution(self._estimate.params[: 1 + table.X.shape[1]], 0, True)
        regression = RegressionFit(table, self.model.level, 0.0, solution)
        return regression.summary(method, draws=draws, block=block, seed=seed)


class VolatilityQR(Model):
    """A linear quantile regression. Its coefficients come first, then any of the volatility's."""

    @property
    def _regressor_names(self) -> list[str]:
        return ["volatility"]

    @abstractmethod
    def _regressors(self, estimate: Estimate, sample: Sample) -> Floats:
        """One row for each of days 0 to ``len(sample)``, from the days before it."""

    def _first_stage(self, sample: Sample, previous: Estimate | None) -> Estimate:
        """Whatever the regressors need, with zeros in place of the coefficients."""
        return self.fix_sample(np.zeros(1 + len(self._regressor_names)), sample)

    @property
    def min_days(self) -> int:
        return max(self.burn_in + 50, self._days_per_violation)

    def parameter_names(self, sample: Sample) -> list[str]:
        return ["intercept", *self._regressor_names]

    def fit_sample(self, sample: Sample, previous: Estimate | None) -> Estimate:
        first = self._first_stage(sample, previous)
        X = self._regressors(first, sample)[self.burn_in : -1]
        k = 1 + X.shape[1]
        start = None if previous is None else previous.params[:k]
        solution = Design(X).solve(sample._target[self.burn_in :], self.level, start=start)
        problem = "" if solution.optimal else "the solver could not prove its fit optimal."
        params = np.concatenate([solution.params, first.params[k:]])
        return Estimate(params, first.state, first.problem or problem)

    def quantile_path(self, estimate: Estimate, sample: Sample, first: int) -> Floats:
        X = self._regressors(estimate, sample)[first:]
        return estimate.params[0] + (X * estimate.params[1 : 1 + X.shape[1]]).sum(axis=1)

    def _result(self, estimate: Estimate, sample: Sample) -> Fit:
        return VolatilityQRFit(self, estimate, sample)


class EwmaQR(VolatilityQR):
    r"""Quantile regression on the RiskMetrics volatility: :math:`q_t = \beta_0 + \beta_1\sigma_t`.

    As in every regression here, the slope's sign is free: a line fitted in calm years can give a
    VaR on the wrong side of zero when volatility explodes.

    Parameters
    ----------
    level : float
        The quantile's probability, in (0, 1): 0.01 for the 99% VaR of a long position, and 0.99 for
        that of a short one.
    decay : float, default 0.94
        The weight of yesterday's variance in today's, in (0, 1), as in :class:`RiskMetrics`.

    References
    ----------
    Koenker and Bassett (1978). Regression quantiles. *Econometrica*.

    Alvik (2016). Value-at-Risk forecasting with different quantile regression models. *Norwegian
    University of Life Sciences*.

    Examples
    --------
    >>> import tailquant as tq
    >>> fit = tq.models.EwmaQR(0.05).fit(tq.data.returns("SP500")["2001":"2015"])
    >>> fit.params.round(1).to_dict()
    {'intercept': -0.2, 'volatility': -1.5}
    """

    def __init__(self, level: float, decay: float = 0.94) -> None:
        super().__init__(level)
        self.decay = checks.check_fraction(decay, "decay", 0.94)

    def fix_sample(self, params: Floats, sample: Sample) -> Estimate:
        return Estimate(params, {"start": np.mean(sample.y**2)})

    def _regressors(self, estimate: Estimate, sample: Sample) -> Floats:
        return volatility.ewma(sample.y, self.decay, estimate.state["start"])[:, None]

    def _over(self, horizon: Horizon) -> Model:
        return Direct(self, horizon)


class GarchQR(VolatilityQR):
    r"""Quantile regression on a GARCH(1, 1) volatility: :math:`q_t = \beta_0 + \beta_1\sigma_t`.

    The GARCH model is fitted first, on the same sample. Its parameters follow the regression's two
    coefficients.

    Parameters
    ----------
    level : float
        The quantile's probability, in (0, 1): 0.01 for the 99% VaR of a long position, and 0.99 for
        that of a short one.
    asymmetric : bool, default False
        Use the GJR volatility, in which a loss and a gain of the same size can have different
        effects.

    References
    ----------
    Koenker and Bassett (1978). Regression quantiles. *Econometrica*.

    Bollerslev (1986). Generalized autoregressive conditional heteroskedasticity. *Journal of
    Econometrics*.

    Examples
    --------
    >>> import tailquant as tq
    >>> fit = tq.models.GarchQR(0.05).fit(tq.data.returns("SP500")["2001":"2015"])
    >>> list(fit.params.index)
    ['intercept', 'volatility', 'mu', 'omega', 'alpha1', 'beta1']
    >>> print(round(fit.params["volatility"], 1))
    -1.7
    """

    def __init__(self, level: float, *, asymmetric: bool = False) -> None:
        super().__init__(level)
        self.asymmetric = checks.check_flag(asymmetric, "asymmetric")
        self._garch = GARCH(level, asymmetric=asymmetric)

    @property
    def min_days(self) -> int:
        return max(super().min_days, self._garch.min_days)

    def parameter_names(self, sample: Sample) -> list[str]:
        return [*super().parameter_names(sample), *self._garch.parameter_names(sample)]

    def fix_sample(self, params: Floats, sample: Sample) -> Estimate:
        return Estimate(params, {"garch": self._garch.fix_sample(params[2:], sample)})

    @property
    def _kin(self) -> Hashable:
        return self._garch._kin

    def _first_stage(self, sample: Sample, previous: Estimate | None) -> Estimate:
        garch = self._garch.fit_sample(sample, previous.state["garch"] if previous else None)
        return Estimate(
            np.concatenate([np.zeros(2), garch.params]), {"garch": garch}, garch.problem
        )

    def _regressors(self, estimate: Estimate, sample: Sample) -> Floats:
        return self._garch._volatility(estimate.state["garch"], sample)[:, None]

    def _over(self, horizon: Horizon) -> Model:
        return Direct(self, horizon)


class HarQR(VolatilityQR):
    """Quantile regression on the root mean square return of the last day, week and month.

    HAR stands for heterogeneous autoregressive. The signs of the slopes are free, so a fit from
    calm years can give a VaR on the wrong side of zero when volatility explodes.

    Parameters
    ----------
    level : float
        The quantile's probability, in (0, 1): 0.01 for the 99% VaR of a long position, and 0.99 for
        that of a short one.
    horizons : tuple of int, default (1, 5, 20)
        The distinct spans, in days, of the root mean squares. The longest passes before the first
        fitted value.

    References
    ----------
    Koenker and Bassett (1978). Regression quantiles. *Econometrica*.

    Alvik (2016). Value-at-Risk forecasting with different quantile regression models. *Norwegian
    University of Life Sciences*.

    Examples
    --------
    >>> import tailquant as tq
    >>> fit = tq.models.HarQR(0.05).fit(tq.data.returns("SP500")["2001":"2015"])
    >>> fit.params.round(1).to_dict()
    {'intercept': -0.3, 'rms1': 0.2, 'rms5': -0.6, 'rms20': -1.1}
    """

    def __init__(self, level: float, horizons: tuple[int, ...] = (1, 5, 20)) -> None:
        super().__init__(level)
        if np.ndim(horizons) != 1 or not 0 < len(horizons) == len(set(horizons)):
            raise ValueError(f"horizons must be distinct spans such as (1, 5, 20), not {horizons}.")
        self.horizons = tuple(checks.check_count(days, "Each horizon") for days in horizons)

    @property
    def burn_in(self) -> int:
        return max(self.horizons)

    @property
    def _regressor_names(self) -> list[str]:
        return [f"rms{days}" for days in self.horizons]

    def _regressors(self, estimate: Estimate, sample: Sample) -> Floats:
        return np.column_stack([volatility.trailing_rms(sample.y, days) for days in self.horizons])

    def _over(self, horizon: Horizon) -> Model:
        return Direct(self, horizon)
