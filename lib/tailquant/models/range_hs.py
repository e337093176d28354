"""Filtered historical simulation on the volatilities of the pooled model."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import nnls

from tailquant._types import Floats
from tailquant.core import Estimate, Model, Sample, checks, tails
from tailquant.core.horizon import FEWEST_STRETCHES, Horizon, SeveralDays, sums
from tailquant.core.sharing import shared
from tailquant.models.parametric import LocationScale
from tailquant.models.pooled.model import _ranges, _ranges_on
from tailquant.models.pooled.volatilities import FROM_CLOSES, NAMES, WARM_UP, volatilities


@dataclass(frozen=True)
class _History(Sample):
    """Days with their volatilities, which a window keeps, so it need not warm them up again."""

    table: Any = None  # a row a volatility, and a column for each of days 0 to len(self)
    scale: Any = None
    unready: int = WARM_UP  # the first days, whose volatilities know too little

    def rows(self, start: int, stop: int) -> "_History":
        table, scale = self.table[:, start : stop + 1], self.scale[start : stop + 1]
        days = vars(super().rows(start, stop))
        return _History(**days, table=table, scale=scale, unready=max(self.unready - start, 0))


def _history(sample: Sample) -> _History:
    if isinstance(sample, _History):
        return sample
    table, scale = volatilities(sample.y, _ranges(sample))
    return _History(**vars(sample), table=table, scale=scale)


class RangeHS(LocationScale):
    r"""Filtered historical simulation on a mix of volatilities, which can use the day's range.

    .. math:: s_t = \sum_j w_j v_{j,t}, \qquad q_t = s_t\,Q_\tau(r / s)

    The volatilities :math:`v_{j,t}` are those of :class:`PooledQR`. The weights :math:`w_j \ge 0`
    best predict the absolute return, by least squares, with each day divided by its own volatility.
    :math:`Q_\tau` is the sample quantile of the returns divided by :math:`s`, and the mean beyond
    it gives the expected shortfall. It learns from the asset alone, so give it a long window.

    ``exog`` is optional: each day's volatility from its range, ``tq.garman_klass(prices)``. On a
    day whose value is zero or missing the closes stand in, and it warns if those are many.

    In :func:`~tailquant.rolling_forecast` the weights and the quantile come from the window, while
    the volatilities run on from the first day. With a ``horizon``, the sums of so many returns take
    the place of :math:`r`.

    Parameters
    ----------
    level : float
        The quantile's probability, in (0, 1): 0.01 for the 99% VaR of a long position, and 0.99 for
        that of a short one.

    References
    ----------
    Barone-Adesi, Giannopoulos and Vosper (1999). VaR without correlations for portfolios of
    derivative securities. *Università della Svizzera italiana*.

    Garman and Klass (1980). On the estimation of security price volatilities from historical data.
    *The Journal of Business*.

    Examples
    --------
    >>> import tailquant as tq
    >>> ranges = tq.garman_klass(tq.data.ohlc("NASDAQ"))
    >>> fit = tq.models.RangeHS(0.01).fit(tq.data.returns("NASDAQ"), ranges)
    >>> fit.next_shortfall < fit.next_quantile < 0
    True
    """

    burn_in, takes_exog = WARM_UP, True
    _days = 1  # that a forecast covers

    @property
    def min_days(self) -> int:
        rows = max(40, self._days_per_violation, FEWEST_STRETCHES * self._days)
        return WARM_UP + rows + self._days - 1

    def parameter_names(self, sample: Sample) -> list[str]:
        return list(NAMES if sample.names else FROM_CLOSES)

    def _sample(self, returns: Any, exog: Any) -> Sample:
        series = checks.check_returns(returns)
        return _history(Sample.of(series, None if exog is None else _ranges_on(exog, series)))

    def _known(self, sample: Sample) -> tuple[Floats, Floats]:
        """The volatilities and outcomes to learn from, each day divided by its own volatility."""
        past, y = _history(sample), sums(sample.y, self._days)
        days = past.unready + np.flatnonzero(past.scale[past.unready : len(y)] > 0)
        if not y[days].any():
            raise ValueError(
                f"returns must vary after their first {WARM_UP} days, which only start the "
                "volatilities. Look for stale prices."
            )
        return past.table[:, days] / past.scale[days], y[days] / past.scale[days]

    def _mix(self, sample: Sample) -> Floats:
        """The weights. They are the same at every level."""
        table, y = self._known(sample)
        table[len(FROM_CLOSES) :] *= sample.x.any()  # Without one sound range, the closes alone.
        return nnls(table.T, np.abs(y))[0]

    @property
    def _kin(self) -> Hashable:
        return "mix"

    def fit_sample(self, sample: Sample, previous: Estimate | None) -> Estimate:
        mix = shared(self._kin, [sample.y, sample.x], lambda: self._mix(sample))
        return self.fix_sample(mix, sample)

    def fix_sample(self, params: Floats, sample: Sample) -> Estimate:
        table, y = self._known(sample)
        size = params @ table
        if (params < 0).any() or not size.any():
            raise ValueError(f"params must not be negative, nor all zero, but are {params}.")
        tail = tails.sample_tail(y[size > 0] / size[size > 0], self.level)
        return Estimate(params, {"mean": 0.0, "tail": tail})

    def _volatility(self, estimate: Estimate, sample: Sample) -> Floats:
        # Summed in one order, so that a forecast's last digit does not depend on later days.
        return np.asarray(sum(estimate.params[:, None] * _history(sample).table))

    def _over(self, horizon: Horizon) -> Model:
        twin = self._snapshot()
        twin._days = horizon.days
        return SeveralDays(twin, horizon)
