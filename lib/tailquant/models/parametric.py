"""Location-scale models, in which a return is a mean plus a volatility times a shock."""

from abc import abstractmethod
from collections.abc import Hashable

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tailquant._types import Floats
from tailquant.core import Estimate, Fit, Model, Sample, checks, volatility
from tailquant.core.horizon import Horizon, OnSums
from tailquant.core.sharing import shared
from tailquant.core.tails import normal_tail
from tailquant.models.simulated import Simulable, Simulated
from tailquant.solvers.paths import Dynamics


class ScaleFit(Fit):
    """The fit of a model in which a return is a mean plus a volatility times a shock.

    The normal, RiskMetrics, GARCH and portfolio models give one.
    """

    model: "LocationScale"

    @property
    def volatility(self) -> pd.Series:
        """A Series of each day's standard deviation given the days before it, in sample."""
        path = self.model._volatility(self._estimate, self._sample)
        return self._in_sample(path[self.model.burn_in :], "volatility")

    @property
    def shocks(self) -> pd.Series:
        """A Series of the standardised residuals, ``(return - mean) / volatility``."""
        residuals = self._sample.y[self.model.burn_in :] - self._estimate.state["mean"]
        return (residuals / self.volatility).rename("shock")


class LocationScale(Model):
    """A model whose estimate's state holds a ``mean`` and the shock's ``tail``."""

    @abstractmethod
    def _volatility(self, estimate: Estimate, sample: Sample) -> Floats:
        """The volatility of days 0 to ``len(sample)``, each from the days before it."""

    def _ahead(self, estimate: Estimate, sample: Sample, first: int) -> Floats:
        """The volatility from day ``first`` on, which every level's VaR and ES have in common."""
        step = type(self), first, estimate.state.get("start")
        data = estimate.params, sample.y, sample.x
        return shared(step, data, lambda: self._volatility(estimate, sample)[first:].copy())

    def quantile_path(self, estimate: Estimate, sample: Sample, first: int) -> Floats:
        sigma = self._ahead(estimate, sample, first)
        return estimate.state["mean"] + sigma * estimate.state["tail"].quantile

    def shortfall_path(self, estimate: Estimate, sample: Sample, first: int) -> Floats:
        sigma = self._ahead(estimate, sample, first)
        return estimate.state["mean"] + sigma * estimate.state["tail"].shortfall

    def _result(self, estimate: Estimate, sample: Sample) -> Fit:
        return ScaleFit(self, estimate, sample)


class Normal(LocationScale):
    r"""Independent normal returns: :math:`q = \mu + \sigma \Phi^{-1}(\tau)`.

    The parameters ``mu`` and ``sigma`` are the sample's mean and standard deviation.

    Parameters
    ----------
    level : float
        The quantile's probability, in (0, 1): 0.01 for the 99% VaR of a long position, and 0.99 for
        that of a short one.

    References
    ----------
    Jorion (2001). Value at Risk: The New Benchmark for Managing Financial Risk. *McGraw-Hill*.

    Examples
    --------
    >>> import tailquant as tq
    >>> fit = tq.models.Normal(0.01).fit(tq.data.returns("SP500")["2010":"2019"])
    >>> fit.params.round(2).to_dict()
    {'mu': 0.04, 'sigma': 0.93}
    >>> round(fit.next_quantile, 1)
    -2.1
    """

    def parameter_names(self, sample: Sample) -> list[str]:
        return ["mu", "sigma"]

    def fit_sample(self, sample: Sample, previous: Estimate | None) -> Estimate:
        return self.fix_sample(np.array([sample.y.mean(), sample.y.std(ddof=1)]), sample)

    def fix_sample(self, params: Floats, sample: Sample) -> Estimate:
        if params[1] < 0:
            raise ValueError(f"sigma must not be negative, but is {params[1]:g}.")
        return Estimate(params, {"mean": params[0], "tail": normal_tail(self.level)})

    def _volatility(self, estimate: Estimate, sample: Sample) -> Floats:
        return np.full(len(sample) + 1, estimate.params[1])

    def _over(self, horizon: Horizon) -> Model:
        return OnSums(self, horizon)


class RiskMetrics(LocationScale, Simulable):
    r"""Normal returns with zero mean and exponentially weighted variance.

    .. math:: \sigma_t^2 = \delta \sigma_{t-1}^2 + (1 - \delta) r_{t-1}^2

    The decay :math:`\delta` is not estimated. The recursion starts at the fitting sample's mean
    square.

    Parameters
    ----------
    level : float
        The quantile's probability, in (0, 1): 0.01 for the 99% VaR of a long position, and 0.99 for
        that of a short one.
    decay : float, default 0.94
        The weight :math:`\delta` of yesterday's variance in today's, in (0, 1). A larger value
        gives a smoother volatility.

    References
    ----------
    J.P. Morgan and Reuters (1996). RiskMetrics: technical document, fourth edition. *J.P. Morgan*.

    Examples
    --------
    >>> import tailquant as tq
    >>> fit = tq.models.RiskMetrics(0.01).fit(tq.data.returns("SP500")["2007":"2008"])
    >>> round(fit.next_quantile, 1), round(fit.next_shortfall, 1)
    (-7.3, -8.4)
    """

    def __init__(self, level: float, decay: float = 0.94) -> None:
        super().__init__(level)
        self.decay = checks.check_fraction(decay, "decay", 0.94)

    def parameter_names(self, sample: Sample) -> list[str]:
        return ["decay"]

    def fit_sample(self, sample: Sample, previous: Estimate | None) -> Estimate:
        return self.fix_sample(np.array([self.decay]), sample)

    def fix_sample(self, params: Floats, sample: Sample) -> Estimate:
        checks.check_fraction(float(params[0]), "decay", 0.94)
        start = np.mean(sample.y**2)
        return Estimate(params, {"mean": 0.0, "tail": normal_tail(self.level), "start": start})

    def _volatility(self, estimate: Estimate, sample: Sample) -> Floats:
        return volatility.ewma(sample.y, estimate.params[0], estimate.state["start"])

    @property
    def _kin(self) -> Hashable:
        return "riskmetrics"

    def _dynamics(self, estimate: Estimate) -> Dynamics:
        decay = estimate.params[0]
        return Dynamics(0.0, np.array([1 - decay]), 0.0, np.array([decay]))

    def _draw(self, estimate: Estimate, residuals: Floats, uniforms: Floats) -> Floats:
        return ndtri(uniforms[0])

    def _over(self, horizon: Horizon) -> Model:
        return Simulated(self, horizon)
