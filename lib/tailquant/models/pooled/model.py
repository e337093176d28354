"""The pooled quantile regression as a forecaster."""

from collections.abc import Hashable
from datetime import date
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from tailquant._types import Floats, Ints
from tailquant.core import Estimate, Fit, Model, Sample, alerts, checks, tails
from tailquant.core.horizon import Horizon, SeveralDays, sums
from tailquant.core.ranges import screen_ranges
from tailquant.core.sharing import shared
from tailquant.models.pooled import pool as pools
from tailquant.models.pooled.volatilities import FROM_CLOSES, NAMES, WARM_UP, volatilities
from tailquant.solvers import tracking

_FEWEST_DATES, _FEWEST_VIOLATIONS = 250, 25  # that a pool must span, and expect
_UNDATED = 9999  # the year of returns without dates: after any pool


def _calendar(labels: pd.Index) -> pd.DatetimeIndex | None:
    if isinstance(labels, pd.PeriodIndex):
        return labels.to_timestamp()
    return pd.DatetimeIndex(labels) if isinstance(labels[0], date) else None


def _ranges(sample: Sample) -> Floats | None:
    return sample.x[:, 0] if sample.names else None


def _with_own_days(rows: pools.Rows, sample: Sample, horizon: int) -> pools.Rows:
    return pools.stack([rows, pools.rows_of(sample.y, None, np.arange(len(sample)), horizon)])


class PooledFit(Fit):
    """The fit of the pooled model."""

    @cached_property
    def regressors(self) -> pd.DataFrame:
        """A DataFrame of each day's volatilities, computed from the days before it."""
        table = volatilities(self._sample.y, _ranges(self._sample))[0][:, WARM_UP:-1]
        return pd.DataFrame(table.T, self._sample.dates[WARM_UP:], self.params.index)


class PooledQR(Model):
    r"""A quantile regression on past volatilities, whose coefficients many assets share.

    .. math:: q_t = e^{\theta_t} \sum_j \beta_j v_{j,t}

    There is no intercept, each :math:`v_{j,t}` is a weighted mean of the asset's own past moves,
    and each :math:`\beta_j` has the sign of the tail. So the forecast scales with the returns and
    never crosses zero. The :math:`\beta_j` come from a pool of assets, with each day divided by its
    own volatility. :math:`\theta_t` follows the violations, as in :func:`~tailquant.track_level`.

    The expected shortfall is :math:`c\,q_t`, so tracking moves it with the VaR. The multiple comes
    from the same rows of the pool: :math:`c = 1 + \operatorname{mean}(r/q - 1)^+ / p`, where
    :math:`p` is the probability of a violation, and at most 0.25.

    ``exog`` is optional: each day's volatility from its range, ``tq.garman_klass(prices)``. On a
    day whose value is zero or missing the closes stand in, and it warns if those are many. They
    also stand in, with a warning, for the ranges that :func:`~tailquant.garman_klass` refuses.

    A fit uses the pool's whole years up to the sample's last day, and none of its later rows. So
    :func:`~tailquant.rolling_forecast` refits at most once a year, and always from the asset's
    first day. If too little of the pool is that early, the sample's own days join it, and the fit
    warns.

    Parameters
    ----------
    level : float
        The quantile's probability, in (0, 1): 0.01 for the 99% VaR of a long position, and 0.99 for
        that of a short one.
    pool : DataFrame, optional
        Returns by date, one column an asset, in any units, with NaN where one has none. The default
        is the bundled US stocks, indices and oil, from 1985 to 2012. A return of over 50 times an
        asset's usual size, as from a mistyped price, is left out with a warning.
    ranges : DataFrame, optional
        The range volatilities of some or all of those assets. A pool needs them to take ``exog``.
    track : bool, default True
        Whether :math:`\theta_t` follows the violations. Without tracking it stays at 0.

    Notes
    -----
    The combination is this book's own. The works below are the sources of two of its ingredients:
    ranges as regressors, and tracking.

    References
    ----------
    Meng and Taylor (2018). An approximate long-memory range-based approach for value at risk
    estimation. *International Journal of Forecasting*.

    Gibbs and Candès (2021). Adaptive conformal inference under distribution shift. *Advances in
    Neural Information Processing Systems*.

    Examples
    --------
    >>> import tailquant as tq
    >>> ranges = tq.garman_klass(tq.data.ohlc("NASDAQ"))
    >>> fit = tq.models.PooledQR(0.01).fit(tq.data.returns("NASDAQ"), ranges)
    >>> bool((fit.params <= 0).all()), round(fit.next_quantile)
    (True, -6)
    """

    burn_in, min_days, takes_exog = WARM_UP, WARM_UP + 20, True

    def __init__(
        self, level: float, pool: Any = None, ranges: Any = None, *, track: bool = True
    ) -> None:
        super().__init__(level)
        if pool is None and ranges is not None:
            raise ValueError("ranges belongs to a pool of your own. Pass an asset's own as exog.")
        self._own_pool = None if pool is None else pools.users_pool(pool, ranges)
        self.track = checks.check_flag(track, "track")

    @property
    def _pool(self) -> pools.Pool:
        return self._own_pool or pools.bundled_pool()

    def parameter_names(self, sample: Sample) -> list[str]:
        return list(NAMES if sample.names else FROM_CLOSES)

    def _sample(self, returns: Any, exog: Any) -> Sample:
        series = checks.check_returns(returns)
        if _calendar(series.index) is None:
            alerts.warn(
                "The returns have no dates, so the whole pool was taken to be earlier. If they are "
                f"from {self._pool.last_year} or before, that uses the future: give them dates."
            )
        if exog is None:
            return Sample.of(series)
        if not self._pool.has_ranges:
            raise ValueError("This pool has no ranges. Give it some with ranges=, or drop exog.")
        return Sample.of(series, _ranges_on(exog, series))

    def _vintages(self, dates: pd.Index) -> Ints:
        """For a sample that ends on each date, the first year of the pool that it may not use."""
        calendar = _calendar(dates)
        if calendar is None:
            return np.full(len(dates), _UNDATED)
        return (calendar.tz_localize(None) + pd.Timedelta(days=1)).year.to_numpy(np.int64)

    @property
    def _fewest_violations(self) -> int:
        return _FEWEST_VIOLATIONS * self._pool.horizon

    def _suffices(self, rows: pools.Rows) -> bool:
        enough_violations = len(rows.y) * self._tail >= self._fewest_violations
        # In a large pool, every 100th row is enough to show it.
        dates = (np.count_nonzero(np.diff(rows.dates[::step])) + 1 for step in (100, 1))
        return enough_violations and any(count >= _FEWEST_DATES for count in dates)

    def _edition(self, sample: Sample) -> tuple[int, bool]:
        """The first year of the pool that a fit may not use, and whether it can use the ranges."""
        year = int(self._vintages(sample.dates[-1:])[0])
        return year, bool(sample.x.any()) and self._suffices(self._pool.rows(year, True))

    def fit_sample(self, sample: Sample, previous: Estimate | None) -> Estimate:
        year, with_ranges = self._edition(sample)
        params, problem = np.zeros(len(self.parameter_names(sample))), ""
        if sample.x.any() and not with_ranges:
            problem = f"too little of the pool before {year} has ranges, so yours were not used."
        rows = self._pool.rows(year, with_ranges)
        if self._suffices(rows):
            found, proved = self._pool.regress(self.level, year, with_ranges)
        else:
            more = _with_own_days(rows, sample, self._pool.horizon)
            found, proved = pools.regress(more, self.level)
            problem = (
                f"too little of the pool is from before {year}: {len(rows.y):,} rows, where this "
                f"level needs {self._fewest_violations / self._tail:,.0f} over at least "
                f"{_FEWEST_DATES} dates. The asset's own days were added. Start later, or supply a "
                "larger pool."
            )
        params[: len(found)] = found
        if not proved:
            problem = "the solver did not prove its fit optimal. Look for faulty data in the pool."
        return Estimate(params, {"days": len(sample)}, problem)

    def fix_sample(self, params: Floats, sample: Sample) -> Estimate:
        if (params * (self.level - 0.5) < 0).any():
            raise ValueError(f"params must all have the sign of the tail, but are {params}.")
        return Estimate(params, {"days": len(sample)})

    @property
    def _kin(self) -> Hashable:
        return "pooled"

    def quantile_path(self, estimate: Estimate, sample: Sample, first: int) -> Floats:
        measure = partial(volatilities, sample.y, _ranges(sample))
        table = shared(self._kin, [sample.y, sample.x], measure)[0][:, WARM_UP:]
        # Summed in one order, so that a forecast's last digit does not depend on later days.
        path = np.zeros(table.shape[1])
        for coefficient, volatility in zip(estimate.params, table, strict=True):
            path += coefficient * volatility
        if self.track:
            days = self._pool.horizon
            step = tracking.default_step(self.level, days)
            path = tracking.track(sums(sample.y[WARM_UP:], days), path, self.level, step, days - 1)
        return path[first - WARM_UP :]

    def shortfall_path(self, estimate: Estimate, sample: Sample, first: int) -> Floats:
        tails.check_multiple_level(self.level)
        fitted_on = sample.rows(0, estimate.state["days"])
        rows = self._pool.rows(*self._edition(fitted_on))
        key, known = (self.level, len(rows.y), estimate.params.tobytes()), self._pool.multiples
        if key not in known and not self._suffices(rows):
            rows, known = _with_own_days(rows, fitted_on, self._pool.horizon), {}
        if key not in known:
            known[key] = self._multiple(estimate.params, rows)
        return known[key] * self.quantile_path(estimate, sample, first)

    def _multiple(self, params: Floats, rows: pools.Rows) -> float:
        used, unused = np.split(params, [len(rows.columns)])
        q = used @ rows.columns
        if unused.any() or not q.any():
            raise ValueError(
                f"The pool has no VaR for the params {params}, so it gives no expected "
                "shortfall. They must not all be zero, nor use ranges that the pool lacks."
            )
        return tails.shortfall_multiple(rows.y[q != 0], q[q != 0], self.level)

    def _over(self, horizon: Horizon) -> Model:
        """The same regression on the pool's sums, tracked by the sums that are complete."""
        twin = self._snapshot()
        twin._own_pool = self._pool.over(horizon.days)
        twin.min_days = self.min_days + horizon.days - 1
        return SeveralDays(twin, horizon)

    def _result(self, estimate: Estimate, sample: Sample) -> Fit:
        return PooledFit(self, estimate, sample)


def _ranges_on(exog: Any, returns: pd.Series) -> pd.DataFrame:
    """The caller's ranges on the returns' dates, with 0 for a day that has no sound one."""
    table, dates = pd.DataFrame(exog), returns.index
    if table.shape[1] != 1:
        raise ValueError(
            f"exog must be one series, the day's volatility from its range, but has "
            f"{table.shape[1]} columns. Pass tq.garman_klass(prices)."
        )
    checks.check_dates(table.index, "exog")
    if not dates.isin(table.index).any():
        checks.positions(dates, table.index, "returns", "exog")
    values = checks.as_floats(table.reindex(dates), "exog")[:, 0]
    pools.check_ranges(values, "exog")
    lacking = ~(values > 0)
    sound, reports = screen_ranges(returns, pd.Series(values, dates))
    if reports:
        alerts.warn(" ".join(reports))
    if lacking.mean() > 0.01 or lacking[-1]:
        alerts.warn(
            f"The range is zero or missing on {lacking.sum():,} of the {len(dates):,} days, from "
            f"{checks.label(dates[lacking][0])} to {checks.label(dates[lacking][-1])}. On those "
            "days the closes stood in for it.",
            alerts.RangeWarning,
        )
    return pd.DataFrame({"range": sound.fillna(0.0)})
