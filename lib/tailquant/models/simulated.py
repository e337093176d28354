"""Forecasts over several days, from simulated paths of a model's volatility."""

from abc import abstractmethod
from dataclasses import replace
from functools import partial

import numpy as np

from tailquant._types import Floats
from tailquant.core import Estimate, Model, Sample, checks
from tailquant.core.horizon import Horizon, SeveralDays
from tailquant.core.sharing import levels_wanted, shared
from tailquant.core.tails import Tail, sample_tail
from tailquant.solvers import paths

_TAIL_PATHS = 10  # the fewest that may lie beyond the VaR


class Simulable(Model):
    """A model whose volatility follows a GARCH recursion."""

    @abstractmethod
    def _volatility(self, estimate: Estimate, sample: Sample) -> Floats:
        """The volatility of days 0 to ``len(sample)``, each from the days before it."""

    @abstractmethod
    def _dynamics(self, estimate: Estimate) -> paths.Dynamics:
        """The recursion's coefficients."""

    @abstractmethod
    def _draw(self, estimate: Estimate, residuals: Floats, uniforms: Floats) -> Floats:
        """Turn two sets of uniform numbers into shocks."""


class Simulated(SeveralDays):
    """The tail of the summed returns, over paths on which each shock moves the later volatility.

    Every day's paths come from the same random numbers. So a forecast moves with the data alone,
    whichever day the run began on and whichever worker made it.
    """

    daily: Simulable

    def __init__(self, daily: Simulable, horizon: Horizon) -> None:
        super().__init__(daily, horizon)
        least = int(np.ceil(_TAIL_PATHS / self._tail - 1e-6))
        checks.check_count(horizon.paths, f"paths at level {self.level:g}", least)

    def fit_sample(self, sample: Sample, previous: Estimate | None) -> Estimate:
        estimate = self.daily.fit_sample(sample, previous)
        return replace(estimate, state={**estimate.state, "fitted": sample})

    def _tails(self, estimate: Estimate, sample: Sample, first: int) -> Floats:
        """Each day's VaR and ES. The two are asked for in turn, so the last answer is kept."""
        y, start, tails = estimate.state.get("simulated", (None, None, None))
        if start != first or not np.array_equal(y, sample.y):
            step, levels = (type(self.daily), first), {self.level, *levels_wanted()}
            simulate = partial(self._simulate, estimate, sample, first, levels)
            tails = shared(step, [estimate.params, sample.y], simulate)[self.level]
            estimate.state["simulated"] = sample.y, first, tails
        return tails

    def _simulate(
        self, estimate: Estimate, sample: Sample, first: int, levels: set[float]
    ) -> dict[float, Floats]:
        model, state = self.daily, estimate.state
        surprises, volatility = sample.y - state["mean"], model._volatility(estimate, sample)
        fitted = state["fitted"]  # a bootstrap forecasts from other returns than it fitted
        residuals = (fitted.y - state["mean"]) / model._volatility(estimate, fitted)[:-1]
        shocks = model._draw(estimate, residuals, paths.uniforms(*self.horizon))
        dynamics, drift = model._dynamics(estimate), self.horizon.days * state["mean"]
        squares, variances = surprises**2, volatility**2
        tails: dict[float, list[Tail]] = {level: [] for level in levels}
        for t in range(first, len(sample) + 1):
            ahead = paths.surprises(shocks, squares[:t], variances[: t + 1], *dynamics)
            totals = ahead.sum(axis=0)
            for level in levels:
                tails[level].append(sample_tail(totals, level))
        return {level: drift + np.array(rows) for level, rows in tails.items()}

    def quantile_path(self, estimate: Estimate, sample: Sample, first: int) -> Floats:
        return self._tails(estimate, sample, first)[:, 0]

    def shortfall_path(self, estimate: Estimate, sample: Sample, first: int) -> Floats:
        if np.isinf(estimate.state["tail"].shortfall):  # which no number of paths would show
            return super().shortfall_path(estimate, sample, first)
        return self._tails(estimate, sample, first)[:, 1]
