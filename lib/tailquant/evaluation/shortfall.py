"""Lining a VaR and an expected shortfall up with the returns, and scoring the pair."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailquant._types import Bools, Floats
from tailquant.core import alerts, checks, labels
from tailquant.evaluation import mistakes, overlap
from tailquant.evaluation.hits import line_up, violated


class Pair(NamedTuple):
    """Returns, VaR and ES, with a right tail mirrored into a left one of probability ``p``."""

    r: Floats
    q: Floats
    e: Floats
    p: float
    hits: Bools
    dates: pd.Index


def beside(data: Any, dates: pd.Index, name: str, horizon: int = 1) -> Floats:
    """A series on the VaR's dates. A number stands for every day; an array must be as long.

    Like the VaR, an array may end with the forecasts whose sums are not complete.
    """
    if isinstance(data, pd.Series | pd.DataFrame):
        checks.check_dates(data.index, name)
        data = data.iloc[checks.positions(dates, data.index, "var", name)]
    elif np.ndim(data) == 0:
        data = [data] * len(dates)
    values = checks.as_series(data, name).to_numpy()
    if not 0 <= len(values) - len(dates) < horizon:
        raise ValueError(
            f"{name} and var do not line up: they have {len(values)} and {len(dates)} values. "
            "Pass two Series with a date index."
        )
    return values[: len(dates)]


def read_pair(returns: Any, var: Any, shortfall: Any, level: float, horizon: int = 1) -> Pair:
    """Check the input of a score or test. The VaR's dates decide which days count."""
    checks.check_is_data(var, "var")
    if np.ndim(var) > 0:
        checks.as_series(var, "var")
    elif isinstance(shortfall, pd.Series):
        var = pd.Series(var, shortfall.index)
    with alerts.unreported(alerts.InputWarning):  # an error below would say more
        series, quantiles = line_up(returns, var, level, horizon)
        if labels.marked(shortfall):
            overlap.check_horizon(checks.check_returns(returns), horizon, shortfall)
    if np.isinf(checks.as_floats(shortfall, "shortfall")).any():
        raise ValueError(
            "shortfall must be finite, but is infinite on some days, as it is for a tail too fat "
            "to have a mean. Such a forecast cannot be scored or tested: use another model."
        )
    r, q = series.to_numpy(), quantiles.to_numpy()
    e = beside(shortfall, series.index, "shortfall", horizon)
    mistakes.check_shortfall(r, q, e, level, series.index)
    line_up(returns, var, level, horizon)  # now with its warnings
    side = 1.0 if level <= 0.5 else -1.0
    p = min(level, 1 - level)
    return Pair(side * r, side * q, side * e, float(p), violated(r, q, level), series.index)


def read_volatility(volatility: Any, pair: Pair) -> Floats:
    """Check volatility forecasts. Their units cancel from every test."""
    values = beside(volatility, pair.dates, "volatility")
    if values.min() <= 0:
        raise ValueError(
            f"volatility must be positive, but is {values.min():g} on "
            f"{checks.label(pair.dates[values.argmin()])}. Pass each day's standard deviation."
        )
    return values


def read_ranks(ranks: Any, pair: Pair, level: float) -> Floats:
    """Check the returns' ranks against the violations, and mirror those of a right tail."""
    values = beside(ranks, pair.dates, "ranks")
    remedy = "Pass each day's forecast probability of a return below the one that came."
    if values.min() < 0 or values.max() > 1:
        raise ValueError(
            f"ranks must lie in [0, 1], but run from {values.min():g} to {values.max():g}. {remedy}"
        )
    values = values if level <= 0.5 else 1 - values
    in_tail = values < pair.p
    # Ranks from a sample or a simulation can differ from its VaR on a few borderline days.
    if (differ := (in_tail != pair.hits).sum()) > max(2, (in_tail | pair.hits).sum() / 2):
        raise ValueError(
            f"ranks and var must come from one forecast, but on {differ:,} days only one of them "
            f"puts the return beyond level {level:g}. {remedy}"
        )
    return values


def read_deeper(deeper: Any, pair: Pair, level: float) -> tuple[Floats, Floats]:
    """Stand-in ranks from VaRs at several levels, and those levels' falling tail probabilities.

    A day's place is the number of VaRs that it violates, so a crossing does no harm.
    """
    given = dict(deeper.items()) if isinstance(deeper, Mapping | pd.DataFrame) else {}
    low, high = (0, level) if level <= 0.5 else (level, 1)
    if not given or not all(isinstance(key, Real) and low < float(key) < high for key in given):
        raise ValueError(
            f"deeper must map levels strictly between {low:g} and {high:g} to their VaR forecasts, "
            f"as in {{{(low + high) / 2:g}: forecast}}, but has the levels {list(given)}."
        )
    side, passed = (1 if level <= 0.5 else -1), pair.hits.astype(int)
    for key, forecast in given.items():
        q = side * beside(forecast, pair.dates, f"deeper[{key:g}]")
        if (q > pair.q).mean() > 0.5 or np.median(q / pair.e) > mistakes.ABSURD:
            raise ValueError(
                f"deeper[{key:g}] must lie beyond var, with its sign and units, but is typically "
                f"{side * np.median(q):.4g} against {side * np.median(pair.q):.4g}."
            )
        passed += violated(pair.r, q, pair.p)
    tails = np.sort([pair.p, *(min(key, 1 - key) for key in given)])[::-1]
    edges = np.array([1, *tails, 0])
    return (edges[passed] + edges[passed + 1]) / 2, tails


def fz0(r: Floats, q: Floats, e: Floats, p: float) -> Floats:
    """The FZ0 loss in a left tail of probability ``p``."""
    return (q - np.maximum(q - r, 0) / p) / e + np.log(-e) - 1


def fz_loss(
    returns: Any, var: Any, shortfall: Any, level: float, *, horizon: int = 1
) -> pd.Series | pd.DataFrame:
    r"""Each day's FZ0 loss, whose mean is lowest for the true VaR and expected shortfall together.

    In the left tail, with :math:`I_t = 1` on a violation, it is

    .. math:: -\frac{I_t\,(q_t - r_t)}{\tau e_t} + \frac{q_t}{e_t} + \log(-e_t) - 1,

    and the right tail is its mirror image. A change of units adds one constant to every loss, so
    compare models by differences, as :func:`diebold_mariano` and :func:`model_confidence_set` do,
    and never by ratios. The loss can be negative.

    Parameters
    ----------
    returns : Series
        The daily returns, oldest first. They may start before the forecasts and end after them.
    var : Series, DataFrame or float
        The VaR forecasts, as signed quantiles in the units of the returns. A DataFrame has one
        column for each model.
    shortfall : Series, DataFrame or float
        The signed expected shortfall forecasts, with the same dates and columns. Each must be at or
        beyond its VaR: negative in the left tail and positive in the right.
    level : float
        The quantile's probability, in (0, 1): 0.01 for the 99% VaR of a long position, and 0.99 for
        that of a short one.
    horizon : int, default 1
        The days that each forecast covers, at least 1. Pass the daily returns whatever the horizon:
        they are added up here.

    Returns
    -------
    Series or DataFrame
        The loss on each date of the forecasts. DataFrames of forecasts give one with the same
        columns.

    References
    ----------
    Fissler and Ziegel (2016). Higher order elicitability and Osband's principle. *The Annals of
    Statistics*.

    Patton, Ziegel and Chen (2019). Dynamic semiparametric models for expected shortfall (and
    Value-at-Risk). *Journal of Econometrics*.

    Examples
    --------
    >>> import tailquant as tq
    >>> returns = tq.data.returns("SP500")["2000":"2019"]
    >>> for name in ["normal", "riskmetrics"]:
    ...     run = tq.rolling_fit(tq.model(name, 0.025), returns, refit=21)
    ...     print(name, round(tq.fz_loss(returns, run.forecast, run.shortfall, 0.025).mean(), 2))
    normal 1.52
    riskmetrics 1.05
    """
    if isinstance(var, pd.DataFrame):
        names = list(checks.as_frame(var, "var").columns)
        given = list(shortfall.columns) if isinstance(shortfall, pd.DataFrame) else []
        if not len(names) == len(set(names)) == len(given) or set(names) != set(given):
            raise ValueError(
                f"var and shortfall must be DataFrames with the same distinct columns, one a "
                f"model, but have {names} and {given}. Give each model both forecasts."
            )
        losses = []
        for name in names:
            try:
                losses.append(fz_loss(returns, var[name], shortfall[name], level, horizon=horizon))
            except ValueError as error:
                raise ValueError(f"In column {name}: {error}") from None
        return labels.mark(pd.concat(losses, axis=1).set_axis(var.columns, axis=1), horizon)
    r, q, e, p, _, dates = read_pair(returns, var, shortfall, level, horizon)
    return labels.mark(pd.Series(fz0(r, q, e, p), index=dates, name="loss"), horizon)
