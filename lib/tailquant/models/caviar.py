"""Engle and Manganelli's conditional autoregressive Value at Risk."""

import numbers
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tailquant._types import Floats
from tailquant.core import Estimate, Model, Sample, alerts, checks
from tailquant.core.horizon import Direct, Horizon, refuse
from tailquant.models import exogenous
from tailquant.models.caviar_fit import CAViaRFit
from tailquant.solvers import profile, random_search
from tailquant.solvers.linear import sample_quantile
from tailquant.solvers.recursions import SPECS, Recursion

_NAMES = {
    "sav": ["intercept", "persistence", "slope"],
    "as": ["intercept", "persistence", "slope_up", "slope_down"],
    "igarch": ["intercept", "persistence", "slope"],
    "adaptive": ["step"],
}
_METHODS = ("profile", "multistart", "genetic")


def _check_starts(starts: Any, method: str) -> tuple[int, int]:
    if method == "profile":
        raise ValueError(
            f"Profiling has no starts, but starts is {starts!r}. Leave it out, or pass "
            "method='multistart' or method='genetic'."
        )
    if not isinstance(starts, tuple | list) or len(starts) != 2:
        raise ValueError(f"starts must be a pair such as (5, 3), but is {starts!r}.")
    kept = checks.check_count(starts[1], "The number of starts to refine")
    return checks.check_count(starts[0], "The number of starts to make", kept), kept


class CAViaR(Model):
    r"""Conditional autoregressive VaR: a quantile that follows its own autoregression.

    The parameters minimise the check loss. The quantile :math:`q_t` is signed, so in the left tail
    the intercept and slopes of the first two specifications are usually negative. With
    :math:`r^\pm = \max(\pm r, 0)`:

    ``"sav"``, symmetric absolute value
        :math:`q_t = \beta_1 + \beta_2 q_{t-1} + \beta_3 |r_{t-1}|`
    ``"as"``, asymmetric slope
        :math:`q_t = \beta_1 + \beta_2 q_{t-1} + \beta_3 r_{t-1}^+ + \beta_4 r_{t-1}^-`
    ``"igarch"``, indirect GARCH
        :math:`q_t = \mp(\beta_1 + \beta_2 q_{t-1}^2 + \beta_3 r_{t-1}^2)^{1/2}`, with the sign of
        the tail and no negative parameter
    ``"adaptive"``
        :math:`q_t = q_{t-1} + \beta_1 (\tau - 1 / (1 + e^{G (r_{t-1} - q_{t-1})}))`, with
        :math:`0 \le \beta_1 \le 16 / G`; much larger steps make the rule chaotic

    The persistence :math:`\beta_2` is sought in [-1, 1]. A fit on the edge of that range never
    forgets its start. It warns, is marked ``explosive``, and has its forecasts held within the
    range of its fitted values. So does an adaptive fit that magnifies small errors.

    Parameters
    ----------
    spec : {"sav", "as", "igarch", "adaptive"}
        The recursion. The first two also take exogenous factors.
    level : float
        The quantile's probability, in (0, 1): 0.01 for the 99% VaR of a long position, and 0.99 for
        that of a short one.
    constrained : bool, default False
        Keep the persistence in [0, 0.99], and give the intercept and the returns' slopes the sign
        of the tail, so that a large return can only widen the VaR. Keep an adaptive step at most
        ``8 / G``, beyond which the rule can overshoot. Use it to forecast, above all from short
        windows, where the lowest free loss often belongs to a senseless recursion. The named
        models, such as ``tq.model("caviar-sav", 0.01)``, are constrained.
    initial_days : int or None, default 300
        The first quantile is the sample quantile of this many first days; None takes all.
    G : float, default 10.0
        The sharpness of the adaptive rule, above 0. It has units: 10 suits returns in percent, and
        1000 gives the same model for decimal returns.
    method : {"profile", "multistart", "genetic"}, default "profile"
        ``"profile"`` scans the persistence, solving for the other parameters at each value, and is
        deterministic. The others are slower baselines: Engle and Manganelli's random starts, and a
        start bred by a genetic algorithm. None proves its minimum global.
    seed : int, default 0
        The seed of the two random methods.
    starts : (int, int), optional
        For the two random methods: how many starts to draw or breed, and how many of the best to
        refine. The defaults are Engle and Manganelli's numbers, and one genetic start.

    References
    ----------
    Engle and Manganelli (2004). CAViaR: conditional autoregressive value at risk by regression
    quantiles. *Journal of Business & Economic Statistics*.

    Examples
    --------
    >>> import tailquant as tq
    >>> fit = tq.CAViaR("sav", 0.05).fit(tq.data.returns("SP500")["2001":"2015"])
    >>> fit.params[["persistence", "slope"]].round(1).to_dict()
    {'persistence': 0.9, 'slope': -0.2}
    >>> round(fit.next_quantile, 1)
    -2.0
    """

    constrained: bool
    initial_days: int | None
    G: float
    method: str
    seed: int
    starts: tuple[int, int] | None

    def __init__(
        self,
        spec: str,
        level: float,
        *,
        constrained: bool = False,
        initial_days: int | None = 300,
        G: float = 10.0,
        method: str = "profile",
        seed: int = 0,
        starts: tuple[int, int] | None = None,
    ) -> None:
        self.spec = checks.check_choice(spec, "spec", SPECS)
        super().__init__(level)
        if not isinstance(G, numbers.Real) or not 0 < G < np.inf:
            raise ValueError(f"G must be a positive number, but is {G!r}. Try G=10.")
        if initial_days is not None:
            initial_days = checks.check_count(initial_days, "initial_days")
        self.constrained = checks.check_flag(constrained, "constrained")
        self.initial_days, self.G = initial_days, float(G)
        self.method = checks.check_choice(method, "method", _METHODS)
        self.seed = checks.check_count(seed, "seed", 0)
        self.starts = None if starts is None else _check_starts(starts, self.method)

    def __repr__(self) -> str:
        defaults = CAViaR.__init__.__kwdefaults__ or {}
        changed = [f", {k}={vars(self)[k]!r}" for k, v in defaults.items() if vars(self)[k] != v]
        return f"CAViaR({self.spec!r}, {self.level}{''.join(changed)})"

    def fit(self, returns: Any, exog: Any = None, initial: float | None = None) -> CAViaRFit:
        """Estimate the parameters on all the returns.

        Parameters
        ----------
        returns : Series
            The returns, oldest first, in any units and with no missing values.
        exog : DataFrame or Series, optional
            Other series, for ``"sav"`` and ``"as"``. Each column adds a term to the recursion. Date
            each row by the day on which it became known: the model applies the lag.
        initial : float, optional
            The first day's signed quantile. By default it is the sample quantile of the first
            ``initial_days`` days.

        Returns
        -------
        CAViaRFit
            The parameters and their standard errors, the quantiles in sample, and the forecast for
            the next day.
        """
        sample = self._sample(returns, exog)
        self.check_sample(sample)
        estimate = self._minimise(sample, self._initial(sample, initial), None)
        alerts.warn_if_unsound(self, estimate.problem)
        return self._result(estimate, sample)

    def fix(
        self, params: Any, returns: Any, exog: Any = None, initial: float | None = None
    ) -> CAViaRFit:
        """Apply the model with given parameters, without estimating them.

        Parameters
        ----------
        params : dict, Series or sequence
            The parameters, by name or in the order of ``fit().params``.
        returns : Series
            The returns, oldest first, in any units and with no missing values.
        exog : DataFrame or Series, optional
            Other series, for ``"sav"`` and ``"as"``. Each column adds a term to the recursion. Date
            each row by the day on which it became known: the model applies the lag.
        initial : float, optional
            The first day's signed quantile. By default it is the sample quantile of the first
            ``initial_days`` days.

        Returns
        -------
        CAViaRFit
            The same kind of result as from :meth:`fit`.
        """
        fit = super().fix(params, returns, exog)
        state = {"initial": self._initial(fit._sample, initial)}
        return self._result(replace(fit._estimate, state=state), fit._sample)

    def profile(
        self, values: Any, returns: Any, exog: Any = None, initial: float | None = None
    ) -> pd.DataFrame:
        """Find the lowest mean check loss at each given persistence.

        Parameters
        ----------
        values : sequence of float
            The persistences to try, within the range that a fit searches. For the adaptive model
            they are steps.
        returns : Series
            The returns, oldest first, in any units and with no missing values.
        exog : DataFrame or Series, optional
            Other series, for ``"sav"`` and ``"as"``. Each column adds a term to the recursion. Date
            each row by the day on which it became known: the model applies the lag.
        initial : float, optional
            The first day's signed quantile. By default it is the sample quantile of the first
            ``initial_days`` days.

        Returns
        -------
        DataFrame
            One row for each value. The columns are the best parameters there, and their ``loss``.

        Examples
        --------
        >>> import tailquant as tq
        >>> returns = tq.data.returns("SP500")["2001":"2015"]
        >>> tq.CAViaR("sav", 0.05).profile([0.5, 0.9, 0.99], returns)["loss"].round(3).to_dict()
        {0.5: 0.137, 0.9: 0.127, 0.99: 0.136}
        """
        sample = self._sample(returns, exog)
        self.check_sample(sample)
        recursion = self._recursion(sample, self._initial(sample, initial))
        points = checks.as_floats(values, "values").flatten()
        low, high = (side[0 if self.spec == "adaptive" else 1] for side in recursion.bounds)
        if (outside := ~((low <= points) & (points <= high))).any():
            raise ValueError(
                f"values must lie between {low:g} and {high:g} for {self!r}, but include "
                f"{points[outside][0]:g}. Use fix() to evaluate other parameters."
            )
        losses, params = profile.profile(recursion, points)
        return pd.DataFrame(params, points, self.parameter_names(sample)).assign(
            loss=losses / len(sample)
        )

    @property
    def takes_exog(self) -> bool:
        return self.spec in ("sav", "as")

    @property
    def min_days(self) -> int:
        return max(50, self._days_per_violation)

    def parameter_names(self, sample: Sample) -> list[Any]:
        return [*_NAMES[self.spec], *exogenous.names(sample)]

    def _sample(self, returns: Any, exog: Any) -> Sample:
        sample = super()._sample(returns, exog)
        exogenous.check_names(sample, [*_NAMES[self.spec], "loss"])
        size = sample.y.std()
        if self.spec == "adaptive" and len(sample) >= self.min_days and size > 1e-12:
            fault = (
                "too small: the rule cannot tell a violation from any other day"
                if self.G * size < 1
                else "too large: it caps the step far below their size"
            )
            if not 1 <= self.G * size <= 200:
                alerts.warn(
                    f"G has the units of 1 / return. For returns with a standard deviation of "
                    f"{size:.2g}, G={self.G:g} is {fault}. Use G=10 for returns in percent and "
                    "G=1000 for decimal returns.",
                    alerts.SizeWarning,
                )
        return sample

    def check_sample(self, sample: Sample) -> None:
        super().check_sample(sample)
        if sample.names:
            news = self._recursion(sample, 0.0).news[:, :-1]
            exogenous.check_determined(sample, news.T, len(self.parameter_names(sample)))

    def _initial(self, sample: Sample, given: Any = None) -> float:
        if given is None:
            return sample_quantile(sample._target[: self.initial_days], self.level)
        if not isinstance(given, numbers.Real) or not np.isfinite(float(given)):
            raise ValueError(f"initial must be a finite number, the first quantile, not {given!r}.")
        if float(given) * (self.level - 0.5) < 0 and self._tail <= 0.25:
            alerts.warn(
                f"initial is a signed quantile, and {float(given):g} lies in the opposite tail to "
                f"level={self.level:g}. If it is a loss, pass {-float(given):g}."
            )
        return float(given)

    def _recursion(self, sample: Sample, initial: float) -> Recursion:
        y, x, daily = sample._target, sample.x, sample.y
        return Recursion(self.spec, self.level, y, x, initial, self.G, self.constrained, daily)

    def _minimise(self, sample: Sample, initial: float, previous: Estimate | None) -> Estimate:
        recursion = self._recursion(sample, initial)
        if self.method == "profile":
            params = profile.minimise(recursion, None if previous is None else previous.params)
        elif self.method == "multistart":
            params = random_search.multistart(recursion, self.seed, self.starts)
        else:
            params = random_search.genetic(recursion, self.seed, starts=self.starts)
        if not recursion.is_explosive(params):
            return Estimate(params, {"initial": initial})
        fitted = recursion.path(params)[:-1]
        symptom = (
            f"a step of {params[0]:.3g}, where the rule magnifies small errors"
            if self.spec == "adaptive"
            else f"a persistence of {params[1]:.0f}, where the quantile never forgets its start"
        )
        return Estimate(
            params,
            {"initial": initial, "range": (fitted.min(), fitted.max())},
            f"the fit is explosive: the loss is lowest at {symptom}. Its forecasts are held "
            "within the range of its fitted values. Use constrained=True or a longer sample.",
        )

    def fit_sample(self, sample: Sample, previous: Estimate | None) -> Estimate:
        return self._minimise(sample, self._initial(sample), previous)

    def fix_sample(self, params: Floats, sample: Sample) -> Estimate:
        if self.spec == "igarch" and (params < 0).any():
            raise ValueError(
                f"Indirect GARCH takes a square root, so no parameter may be negative, but params "
                f"is {params.tolist()}. The sign of the quantile comes from the level."
            )
        return Estimate(params, {"initial": self._initial(sample)})

    def _over(self, horizon: Horizon) -> Model:
        if self.spec in ("igarch", "adaptive"):
            refuse(self, horizon.days, "only 'sav' and 'as' can be fitted to the summed returns")
        return Direct(self, horizon)

    def _result(self, estimate: Estimate, sample: Sample) -> CAViaRFit:
        return CAViaRFit(self, estimate, sample)

    def quantile_path(self, estimate: Estimate, sample: Sample, first: int) -> Floats:
        path = self._recursion(sample, estimate.state["initial"]).path(estimate.params)[first:]
        return path.clip(*estimate.state["range"]) if "range" in estimate.state else path
