"""Forecasts that overlap: telling them from one-day forecasts, and testing them all the same.

Two sums of h days that start h or more days apart share no day. So the forecasts fall into h
interleaved series, and within each a correct forecast is violated independently.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import fftconvolve
from scipy.stats import skew

from tailquant._types import Floats
from tailquant.core import alerts, checks, labels
from tailquant.core.horizon import sums

_REMEDY = "Pass the daily returns with horizon={}, in a function that takes one."


def _autocorrelations(values: Floats, lags: int) -> Floats:
    """At lags 1 to ``lags``."""
    centred = values - values.mean()
    if not (size := np.abs(centred).max()):
        return np.zeros(lags)
    centred = centred / size
    if lags == 1:
        return np.array([centred[1:] @ centred[:-1]]) / (centred @ centred)
    return fftconvolve(centred, centred[::-1])[len(values) :][:lags] / (centred @ centred)


def summed_days(returns: Floats) -> int:
    """How many days each value seems to add up, in windows that move by one day.

    The step between such sums is ``r[t + h] - r[t]``. So its autocorrelation is -1/2 at lag h, and
    0 at every other.
    """
    if len(returns) < 100 or _autocorrelations(returns, 1)[0] < 0.35:
        return 1
    echoes = _autocorrelations(np.diff(returns), len(returns) // 4)
    return int(echoes.argmin()) + 1 if echoes.min() < -0.3 and echoes.max() < 0.3 else 1


def _days_apart(dates: pd.Index) -> float:
    """The usual step between labels, so that every tenth day can be told from every day."""
    if len(dates) > 1 and isinstance(dates, pd.DatetimeIndex):
        return float(np.median((dates[1:] - dates[:-1]).days))
    return float(np.median(np.diff(dates))) if len(dates) > 1 and dates.dtype.kind in "iu" else 1.0


def check_horizon(returns: pd.Series, horizon: int, *forecasts: Any) -> None:
    """Raise if a forecast is marked with another horizon. Warn if the returns are sums already."""
    checks.check_count(horizon, "horizon")
    if (days := summed_days(returns.to_numpy())) > 1:
        harm = "they would be added up again" if horizon > 1 else "one-day tests reject too often"
        alerts.warn(
            f"The returns look like overlapping sums of {days} days, so {harm}. "
            + _REMEDY.format(days)
        )
    for marked in set().union(*map(labels.marked, forecasts)) - {horizon}:
        summed_by_caller = marked == days or _days_apart(returns.index) >= marked
        if horizon > 1 or not summed_by_caller:
            raise ValueError(
                f"The forecasts cover {marked} days each, but were to be set against returns over "
                f"{horizon}. {_REMEDY.format(marked)} If you have rescaled them, pass "
                "pd.Series(forecast.to_numpy(), forecast.index), which has no such mark."
            )


def _fitted_its_past(first: float, earlier: Floats, p: float, horizon: int) -> bool:
    """Whether the first VaR is within a fifth of historical simulation on the days before it."""
    outcomes = sums(earlier, horizon)
    windows = [outcomes[-250:], outcomes[-500:], outcomes[-1000:], outcomes]
    return any(abs(np.quantile(past / first, 1 - p) - 1) < 0.2 for past in windows)


def warn_if_other_horizon(
    outcomes: Floats, forecast: Floats, earlier: Floats, level: float, horizon: int
) -> None:
    """Warn when an unmarked VaR is, in both halves of the sample, as wide as another horizon's.

    A slow model can be twice too wide for a year or two after a crisis, so a short sample has to
    show more, and a VaR that suited the ``earlier`` daily returns is taken to be merely stale.
    Horizons that differ by a factor of less than about five pass unnoticed.
    """
    outward, p = (-1, level) if level <= 0.5 else (1, 1 - level)
    if p > 0.1 or len(outcomes) < 200 or (outward * forecast <= 0).any():
        return
    ratios, bar = outcomes / forecast, 2 + 200 / len(outcomes)
    needed = float(np.quantile(ratios, 1 - p))  # the multiple of this VaR that would be right
    if 1 / bar < needed < bar or not 1 / 10 < needed < 10:  # beyond that, other units are likelier
        return
    halves = [np.quantile(half, 1 - p) for half in np.array_split(ratios, 2)]
    if max(halves) < 1 / 2:
        if len(earlier) >= 100 * horizon and _fitted_its_past(forecast[0], earlier, p, horizon):
            return
        alerts.warn(
            f"This VaR is {1 / needed:.1f} times as wide as these returns call for, like one over "
            f"{horizon / needed**2:.0f} days. If it covers more than {horizon}, give its horizon. "
            f"A stale or very cautious {'one' if horizon == 1 else horizon}-day forecast can look "
            "the same, and then the results stand.",
            alerts.SizeWarning,
        )
    elif min(halves) > 2 and horizon > 1:
        alerts.warn(
            f"This VaR would have to be {needed:.1f} times as wide to cover {horizon} days. If it "
            "is for one day, leave out horizon."
        )


def of_losses(horizon: int | None, *losses: Any, warn: bool) -> int:
    """The horizon that was given, or else that of the losses' marks.

    With neither, it warns if each loss has spikes that come in runs, as overlap makes them do.
    """
    found = set().union(*map(labels.marked, losses))
    if horizon is not None:
        found.add(checks.check_count(horizon, "horizon"))
    if len(found) > 1:
        raise ValueError(
            f"The losses and horizon must agree on the days that a forecast covers, but give "
            f"{sorted(found)}. Compare forecasts of the same sums."
        )
    columns = np.column_stack([checks.as_floats(loss, "losses") for loss in losses]).T
    if warn and not found and columns.shape[1] >= 200 and all(map(_comes_in_runs, columns)):
        alerts.warn(
            "The large losses come in runs, as those of overlapping forecasts do. If each covers "
            "several days, give their horizon, or small differences will look significant."
        )
    return max(found, default=1)


def _comes_in_runs(loss: Floats) -> bool:
    return bool(_autocorrelations(loss, 1)[0] > 0.5 and skew(loss) > 2)


def interleaved(days: int, horizon: int) -> list[slice]:
    """The rows of each series that does not overlap."""
    if days < 2 * horizon:
        raise ValueError(
            f"The sample is too short: {days} complete sums of {horizon} days cannot be tested. "
            f"It takes {2 * horizon} for each interleaved series to have two."
        )
    return [slice(first, None, horizon) for first in range(horizon)]


def bonferroni(p_value: float, first: int, horizon: int, note: str) -> tuple[float, str]:
    """The p-value and note of the whole sample, from those of its worst series."""
    worst = f"the worst of {horizon} series, from day {first + 1}"
    return min(horizon * p_value, 1.0), "; ".join(filter(None, [worst, note]))


def combine(
    table: Callable[[slice], pd.DataFrame], days: int, horizon: int, significance: float
) -> pd.DataFrame:
    """Make a table of tests on each interleaved series, and keep each test's worst row."""
    with alerts.unreported(alerts.InputWarning):  # the whole sample has been checked
        tables = [table(rows) for rows in interleaved(days, horizon)]
    result = list(tables[0].itertuples(index=False, name=None))
    for row, p_values in enumerate(np.transpose([each["p_value"] for each in tables])):
        if not np.isnan(p_values).all():
            first = int(np.nanargmin(p_values))
            statistic, df, p_value, _, note = tables[first].iloc[row]
            p_value, note = bonferroni(p_value, first, horizon, note)
            result[row] = statistic, df, p_value, bool(p_value <= significance), note
    return pd.DataFrame(result, tables[0].index, tables[0].columns)
