"""The pooled model's rivals. Each fit serves all the levels that it can."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from tailquant._types import Floats
from tailquant.core import Sample, alerts, tails
from tailquant.core.rolling import rolling_fit
from tailquant.models.caviar import CAViaR
from tailquant.models.garch import GARCH
from tailquant.models.pooled import pool
from tailquant.models.pooled.volatilities import WARM_UP, volatilities
from tailquant.solvers.linear import order_statistic

WINDOW, WEEK, MONTH = 1000, 5, 21


def _windows(first: int, days: int, refit: int) -> Iterator[tuple[slice, slice]]:
    """The days that each fit learns from, and those that it forecasts."""
    for day in range(first, days, refit):
        yield slice(day - WINDOW, day), slice(day, min(day + refit, days))


def _quantiles(values: Floats, levels: Sequence[float]) -> Floats:
    return np.sort(values)[[order_statistic(len(values), level) for level in levels]]


def gjr(
    returns: pd.Series, levels: Sequence[float], first: int, unsound: Counter[str]
) -> tuple[Floats, Floats]:
    """GJR-t, and filtered historical simulation on its volatility. Each has a column a level."""
    model, sample = GARCH(levels[0], asymmetric=True, errors="t"), Sample.of(returns)
    student, filtered, estimate = [], [], None
    for past, ahead in _windows(first, len(sample), WEEK):
        estimate = model.fit_sample(sample.rows(past.start, past.stop), estimate)
        unsound.update({"GJR-t": bool(estimate.problem), "GJR-t fits": 1})
        sigma = model._volatility(estimate, sample.rows(past.start, ahead.stop - 1))
        mean, nu = estimate.params[[0, -1]]
        shocks = (sample.y[past] - mean) / sigma[:WINDOW]
        t = [tails.student_tail(level, nu).quantile for level in levels]
        student.append(mean + np.outer(sigma[WINDOW:], t))
        filtered.append(mean + np.outer(sigma[WINDOW:], _quantiles(shocks, levels)))
    return np.vstack(student), np.vstack(filtered)


def caviar(
    returns: pd.Series, levels: Sequence[float], first: int, unsound: Counter[str]
) -> Floats:
    """Constrained asymmetric-slope CAViaR."""
    columns = []
    for level in levels:
        model = CAViaR("as", level, constrained=True)
        with alerts.unreported(alerts.ConvergenceWarning):  # they are counted instead
            run = rolling_fit(model, returns.iloc[first - WINDOW :], WINDOW, MONTH, progress=False)
        unsound.update({"CAViaR": int((~run.converged).sum()), "CAViaR fits": len(run.converged)})
        columns.append(run.forecast.to_numpy())
    return np.column_stack(columns)


def own_regression(y: Floats, ranges: Floats | None, levels: Sequence[float], first: int) -> Floats:
    """The pooled model's regression, fitted to the asset's own window alone."""
    table, scale = volatilities(y, ranges)
    regressed = []
    for past, ahead in _windows(first, len(y), WEEK):
        days = slice(max(past.start, WARM_UP), past.stop)
        rows = pool.Rows(table[:, days] / scale[days], y[days] / scale[days], np.empty(0, np.int64))
        lines = np.array([pool.regress(rows, level)[0] for level in levels])
        regressed.append((lines @ table[:, ahead]).T)
    return np.vstack(regressed)
