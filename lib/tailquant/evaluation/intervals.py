"""How far a forecast could be off for having been estimated from one sample."""

from typing import Any

import numpy as np
import pandas as pd

from tailquant._types import Floats
from tailquant.core import Estimate, Model, Sample, alerts, checks
from tailquant.core.horizon import Horizon, over
from tailquant.core.rolling import require_model
from tailquant.models.garch import GARCH, FilteredHS
from tailquant.models.parametric import RiskMetrics
from tailquant.models.pooled import PooledQR
from tailquant.solvers import paths


def _histories(world: GARCH, sample: Sample, draws: int, seed: int) -> Floats:
    """Other pasts, one a row: a fitted GARCH recursion, driven by its residuals in a new order."""
    world.check_sample(sample)
    estimate = world.fit_sample(sample, None)
    if estimate.problem:
        message = f"The resampling rests on {world!r}, but {estimate.problem}"
        alerts.warn(message, alerts.ConvergenceWarning)
    residuals = world._residuals(estimate.params, sample)
    shocks = np.random.default_rng(seed).choice(residuals, (len(sample), draws))
    before = np.full(max(world.p, world.q), estimate.state["start"])
    surprises = paths.surprises(shocks, before, before, *world._dynamics(estimate))
    return np.ascontiguousarray(surprises.T) + estimate.state["mean"]


def _forecasts(model: Model, estimate: Estimate, sample: Sample, rows: int) -> list[float]:
    methods = (model.quantile_path, model.shortfall_path)[:rows]
    return [float(path(estimate, sample, len(sample))[0]) for path in methods]


def forecast_interval(
    model: Model,
    returns: Any,
    confidence: float = 0.9,
    *,
    horizon: int = 1,
    draws: int = 499,
    paths: int = 10_000,
    seed: int = 0,
) -> pd.DataFrame:
    """A bootstrap interval for the next VaR and expected shortfall, from all the returns.

    It simulates other histories of the same length, from a GARCH recursion and its own resampled
    residuals. The model is fitted to each, and forecasts from the *real* recent returns with those
    parameters. Historical simulation has none, and forecasts from the simulated history.

    A GARCH model, filtered or not, resamples from its own recursion, and the interval lies between
    the draws' percentiles. Any other borrows that of GJR. Its draws centre on what GJR believes, so
    they are first scaled to have its own forecast as their median.

    The interval allows for error in the estimates, and not for a wrong model. It covers less often
    than it says, above all for the ES: the chapter on ten days has the figures.

    Parameters
    ----------
    model : Model
        An unfitted model of one series, which is used without ``exog``.
    returns : Series
        The sample to fit, oldest first.
    confidence : float, default 0.9
        The interval's intended coverage, in (0, 1).
    horizon : int, default 1
        The number of days that the forecast covers, as in :func:`rolling_forecast`.
    draws : int, default 499
        The number of histories: at least 19, and more for a confidence above 0.9.
    paths : int, default 10000
        The number of simulated paths, for a model that simulates several days.
    seed : int, default 0
        The seed of the histories and of the paths.

    Returns
    -------
    DataFrame
        The signed ``estimate``, ``lower`` and ``upper``, in a row ``var``, and a row ``shortfall``
        if the model has one.

    References
    ----------
    Christoffersen and Gonçalves (2004). Estimation risk in financial risk management.

    Beutner, Heinemann and Smeekes (2018). A residual bootstrap for conditional Value-at-Risk.

    Examples
    --------
    >>> import tailquant as tq
    >>> returns = tq.data.returns("SP500")["2019":"2022"]
    >>> var = tq.forecast_interval(tq.model("filtered-hs", 0.025), returns, draws=39).loc["var"]
    >>> bool(var["lower"] < var["estimate"] < var["upper"] < 0)
    True
    """
    require_model(model)
    if isinstance(model, RiskMetrics | PooledQR):
        raise ValueError(
            f"{model!r} does not estimate its parameters from these returns, so resampling them "
            "would show no error at all. Use a model such as 'filtered-hs'."
        )
    outside = (1 - checks.check_fraction(confidence, "confidence", 0.9)) / 2
    least = max(int(np.ceil(1 / outside - 1e-6)) - 1, 19)
    checks.check_count(draws, f"draws at confidence {confidence:g}", least)
    horizon, paths = checks.check_count(horizon, "horizon"), checks.check_count(paths, "paths")
    ahead = over(model, Horizon(horizon, paths, checks.check_count(seed, "seed", 0)))
    sample = ahead._sample(returns, None)
    if sample.names:
        raise ValueError(
            f"{model!r} takes several series, but only one can be resampled. Pass the portfolio's "
            "own returns, returns @ weights, to a model such as 'normal' or 'filtered-hs'."
        )
    ahead.check_sample(sample)
    estimate = ahead.fit_sample(sample, None)
    alerts.warn_if_unsound(ahead, estimate.problem)
    try:
        point = _forecasts(ahead, estimate, sample, 2)
    except ValueError:  # the model has no shortfall
        point = _forecasts(ahead, estimate, sample, 1)

    world = model if isinstance(model, GARCH) else FilteredHS(0.5, asymmetric=True)
    results, unsound = [], 0
    for history in _histories(world, sample, draws, seed):
        other = Sample(history, sample.x, sample.dates)
        refit = ahead.fit_sample(other, estimate)
        unsound += bool(refit.problem)
        results.append(_forecasts(ahead, refit, sample if len(refit.params) else other, len(point)))
    if unsound > outside * draws:  # fewer cannot make up a tail
        alerts.warn(
            f"{unsound} of the {draws} refits of {ahead!r} are unsound, and were used all the "
            "same. Use a longer sample.",
            alerts.ConvergenceWarning,
        )
    values = np.sort(results, axis=0)
    rank = int(outside * (draws + 1) + 1e-6)
    ends = values[[rank - 1, -rank]]
    if world is not model:
        centre = np.median(values, axis=0)
        one_sign = (ends * point > 0).all(axis=0)  # near the median a ratio means nothing
        ends = point + (ends - centre) * np.divide(
            point, centre, np.ones(len(point)), where=one_sign
        )
    index = ["var", "shortfall"][: len(point)]
    return pd.DataFrame({"estimate": point, "lower": ends[0], "upper": ends[1]}, index)
