"""The parts of a GARCH fit that ``arch`` supplies: higher orders, and standard errors."""

from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from arch import arch_model

from tailquant._types import Floats
from tailquant.core import Estimate, Model, Sample, alerts
from tailquant.models.parametric import ScaleFit
from tailquant.regression import inference

MAX_ITERATIONS = 300


class ArchProblem(NamedTuple):
    """A likelihood, in a form that can key a cache."""

    returns: bytes
    p: int
    o: int
    q: int
    errors: Any
    mean: Any

    def model(self) -> Any:
        y = np.frombuffer(self.returns).copy()
        return arch_model(
            y, mean=self.mean, p=self.p, o=self.o, q=self.q, dist=self.errors, rescale=False
        )


@lru_cache(maxsize=256)  # other levels ask again
def solve_in_arch(problem: ArchProblem, fallback: tuple[float, ...]) -> tuple[Floats, bool]:
    """Maximise a likelihood, from the fallback start if ``arch``'s own fails. Say if one worked."""
    model = problem.model()
    floor = model.fix(fallback).loglikelihood  # a maximum cannot be below this
    rules, limits = model.volatility.constraints()
    attempts = [(floor, np.array(fallback))]
    for start in (None, np.array(fallback)):
        with alerts.silence("arch", "scipy", "numpy"):  # the caller reports a failure
            result = model.fit(
                disp="off",
                starting_values=start,
                show_warning=False,
                options={"maxiter": MAX_ITERATIONS},
            )
        own = result.params[model.volatility.parameter_names()].to_numpy()
        if not (own[0] > 0 and (rules @ own >= limits - 1e-4).all()):
            continue  # a failed search can end outside the constraints
        if result.convergence_flag == 0 and result.loglikelihood >= floor - 1e-6:
            return result.params.to_numpy(), True
        attempts.append((result.loglikelihood, result.params.to_numpy()))
    return max(attempts, key=lambda attempt: attempt[0])[1], False


class GarchFit(ScaleFit):
    """The fit of a GARCH model. The likelihood is that of the returns in the caller's units."""

    def __init__(
        self, model: Model, estimate: Estimate, sample: Sample, problem: ArchProblem, units: Floats
    ) -> None:
        super().__init__(model, estimate, sample)
        self._problem, self._units = problem, units

    @cached_property
    def _likelihood(self) -> tuple[Any, Floats, Floats]:
        """The ``arch`` model, its parameters, and their units."""
        params = self._estimate.params[: len(self._units)] / self._units
        return self._problem.model(), params, self._units

    @cached_property
    def loglikelihood(self) -> float:
        """The log likelihood of the volatility model and its errors."""
        specification, params, _ = self._likelihood
        y = self._sample.y
        return float(specification.fix(params).loglikelihood - len(y) * np.log(y.std()))

    @property
    def aic(self) -> float:
        """Akaike's information criterion. Lower is better."""
        return 2 * len(self._likelihood[1]) - 2 * self.loglikelihood

    @property
    def bic(self) -> float:
        """The Bayesian information criterion. Lower is better."""
        return float(np.log(len(self._sample)) * len(self._likelihood[1]) - 2 * self.loglikelihood)

    @cached_property
    def std_errors(self) -> pd.Series:
        """A Series of standard errors that stay valid when the errors' distribution is wrong."""
        specification, params, units = self._likelihood
        specification.fix(params)
        variances = np.diag(specification.compute_param_cov(params))
        names = self.params.index[: len(units)]
        return pd.Series(np.sqrt(variances) * units, names, name="std_error")

    def summary(self) -> pd.DataFrame:
        """Put the estimates in a table, with robust standard errors.

        Returns
        -------
        DataFrame
            One row for each parameter, with the columns ``estimate``, ``std_error``, ``z``,
            ``p_value`` (two-sided), ``lower_95`` and ``upper_95``. The tail parameters of GARCH-EVT
            have estimates only.
        """
        return inference.coefficient_table(self.params, self.std_errors.reindex(self.params.index))
