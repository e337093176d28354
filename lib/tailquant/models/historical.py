"""Historical simulation: tomorrow is drawn from the recent past."""

import heapq
from collections.abc import Hashable
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailquant._types import Floats
from tailquant.core import Estimate, Model, Sample, checks
from tailquant.core.horizon import Horizon, OnSums
from tailquant.core.sharing import levels_wanted, shared
from tailquant.core.tails import Tail, sample_tail
from tailquant.solvers.linear import order_statistic

_RUNS = 64  # windows that are ranked at once
_NEGLIGIBLE = 1e-18  # days that together have less probability than this are lost in rounding


class HistoricalSimulation(Model):
    """Historical simulation: the sample quantile of the last ``window`` returns.

    At 5% on 1,000 days it is the 50th lowest return, and at 95% the 50th highest. There are no
    parameters, so the window moves every day, between refits too.

    Parameters
    ----------
    level : float
        The quantile's probability, in (0, 1): 0.01 for the 99% VaR of a long position, and 0.99 for
        that of a short one.
    window : int, optional
        The number of past days, at least ``1 / min(level, 1 - level)``. By default it is the length
        of the fitting sample, and values in sample then use the days so far.

    References
    ----------
    Jorion (2001). Value at Risk: The New Benchmark for Managing Financial Risk. *McGraw-Hill*.

    Examples
    --------
    The 1% VaR from 1,000 days is their 10th lowest return.

    >>> import tailquant as tq
    >>> returns = tq.data.returns("SP500")[:"2019"].tail(1000)
    >>> round(tq.models.HistoricalSimulation(0.01).fit(returns).next_quantile, 2)
    -2.63
    >>> round(sorted(returns)[9], 2)
    -2.63
    """

    def __init__(self, level: float, window: int | None = None) -> None:
        super().__init__(level)
        if window is not None:
            checks.check_count(window, f"window at level {level:g}", self._days_per_violation)
        self.window = window

    @property
    def burn_in(self) -> int:
        return self.window or self._days_per_violation

    @property
    def min_days(self) -> int:
        return self.burn_in

    def parameter_names(self, sample: Sample) -> list[str]:
        return []

    def fit_sample(self, sample: Sample, previous: Estimate | None) -> Estimate:
        return self.fix_sample(np.empty(0), sample)

    def fix_sample(self, params: Floats, sample: Sample) -> Estimate:
        return Estimate(params, {"window": self.window or len(sample)})

    @property
    def _kin(self) -> Hashable:
        return "hs"

    def _moving_tails(self, y: Floats, window: int) -> list[Any]:
        """The tail of each run of ``window`` days."""
        rank = partial(_ranked_tails, y, window, {self.level, *levels_wanted()})
        return shared((self._kin, window), [y], rank)[self.level].tolist()

    def _growing_tails(self, y: Floats, first: int) -> list[Tail]:
        """The tails of ``y[:t]``, for each ``t`` from ``first`` to ``len(y)``."""
        return _running_tails(y, self.level)[first - 1 :]

    def _tails(self, estimate: Estimate, sample: Sample, first: int) -> Floats:
        window, y = estimate.state["window"], sample.y
        growing = self._growing_tails(y[: window - 1], first) if first < window else []
        recent = y[max(first, window) - window :]
        full = self._moving_tails(recent, window) if len(recent) >= window else []
        return np.array(growing + full)

    def quantile_path(self, estimate: Estimate, sample: Sample, first: int) -> Floats:
        return self._tails(estimate, sample, first)[:, 0]

    def shortfall_path(self, estimate: Estimate, sample: Sample, first: int) -> Floats:
        return self._tails(estimate, sample, first)[:, 1]

    def _over(self, horizon: Horizon) -> Model:
        return OnSums(self, horizon)


class AgeWeightedHS(HistoricalSimulation):
    """Historical simulation in which a return's probability shrinks by ``decay`` each day.

    The VaR is the first return, counting from the worst, at which the probabilities add up to the
    tail's.

    Parameters
    ----------
    level : float
        The quantile's probability, in (0, 1): 0.01 for the 99% VaR of a long position, and 0.99 for
        that of a short one.
    decay : float, default 0.98
        Each return's probability, as a share of that of the next day's return, in (0, 1). A smaller
        value forgets the past sooner.
    window : int, optional
        The number of past days, at least ``1 / min(level, 1 - level)``. By default it is the length
        of the fitting sample.

    References
    ----------
    Boudoukh, Richardson and Whitelaw (1998). The best of both worlds: a hybrid approach to
    calculating value at risk. *Risk*.

    Examples
    --------
    After the crash of March 2020, the recent losses count for more than in plain historical
    simulation.

    >>> import tailquant as tq
    >>> returns = tq.data.returns("SP500")["2016":"2020-03"]
    >>> round(tq.models.AgeWeightedHS(0.05).fit(returns).next_quantile, 1)
    -5.3
    >>> round(tq.models.HistoricalSimulation(0.05).fit(returns).next_quantile, 1)
    -1.6
    """

    def __init__(self, level: float, decay: float = 0.98, window: int | None = None) -> None:
        super().__init__(level, window)
        self.decay = checks.check_fraction(decay, "decay", 0.98)

    def _tail_of(self, recent: Floats) -> Tail:
        memory = int(np.log(_NEGLIGIBLE) / np.log(self.decay)) + 1
        recent = recent[-memory:]
        return sample_tail(recent, self.level, _age_weights(self.decay, len(recent)))

    def _moving_tails(self, y: Floats, window: int) -> list[Any]:
        return [self._tail_of(recent) for recent in sliding_window_view(y, window)]

    def _growing_tails(self, y: Floats, first: int) -> list[Tail]:
        return [self._tail_of(y[:t]) for t in range(first, len(y) + 1)]

    def _over(self, horizon: Horizon) -> Model:
        return OnSums(self, horizon)


def _ranked_tails(y: Floats, window: int, levels: set[float]) -> dict[float, Floats]:
    """The VaR and ES of each run of ``window`` days. One sort serves every level."""
    runs = sliding_window_view(y, window)
    tails = {level: np.empty((len(runs), 2)) for level in levels}
    for first in range(0, len(runs), _RUNS):
        ranked = np.sort(runs[first : first + _RUNS])
        for level, found in tails.items():
            at = order_statistic(window, level)
            var, worst = ranked[:, at], ranked[:, :at] if level <= 0.5 else ranked[:, at:]
            excess = (worst - var[:, None]).sum(axis=1) / (window * min(level, 1 - level))
            found[first : first + _RUNS] = np.column_stack([var, var + excess])
    return tails


def _running_tails(y: Floats, level: float) -> list[Tail]:
    """The tail of the first day, of the first two, and so on, without sorting each again.

    One heap holds the losses in the tail, with the mildest on top: that is the VaR. Another holds
    the rest, negated, so that the worst of them is on top.
    """
    sign, p = (-1.0, level) if level <= 0.5 else (1.0, 1 - level)
    tail: list[float] = []
    rest: list[float] = []
    total, tails = 0.0, []
    for days, loss in enumerate((sign * y).tolist(), start=1):
        mildest = heapq.heappushpop(tail, loss)
        heapq.heappush(rest, -mildest)
        total += loss - mildest
        at = order_statistic(days, level)
        while len(tail) < (at + 1 if level <= 0.5 else days - at):
            worst = -heapq.heappop(rest)
            heapq.heappush(tail, worst)
            total += worst
        excess = max(total - len(tail) * tail[0], 0.0) / days
        tails.append(Tail(sign * tail[0], sign * (tail[0] + excess / p)))
    return tails


@lru_cache(maxsize=4)
def _age_weights(decay: float, days: int) -> Floats:
    weights = decay ** np.arange(days - 1, -1, -1)
    return weights / weights.sum()
