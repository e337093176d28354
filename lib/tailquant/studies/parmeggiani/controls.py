"""Three ways to ask why a model forecasts badly: older fits, constraints, and a placebo."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from tailquant._types import Floats
from tailquant.core import alerts, checks
from tailquant.core.rolling import RollingFit, rolling_fit
from tailquant.evaluation import check_loss, violations
from tailquant.studies.parmeggiani.factors import PastComponents, components
from tailquant.studies.parmeggiani.study import LEVELS, Study, caviar_of


def _losses_by_age(rolled: RollingFit, days: int) -> Floats:
    """A row for each fit: its check loss on each of the next ``days`` days, as far as they go."""
    model, sample = rolled._model, rolled._sample
    losses = np.full((len(rolled._spans), days), np.nan)
    for row, estimate, span in zip(losses, rolled._estimates, rolled._spans, strict=True):
        returns = sample.y[span.first : span.first + days]
        known = sample.rows(span.start, span.first + len(returns) - 1)
        errors = returns - model.quantile_path(estimate, known, span.first - span.start)
        row[: len(errors)] = errors * (model.level - (errors < 0))
    return losses


def loss_by_interval(study: Study, model: str, level: float, intervals: list[int]) -> pd.DataFrame:
    """A model's mean check loss over the funds, had it been refitted less often.

    Nothing is fitted again. A longer interval keeps only some of the study's fits, and there is a
    choice of which: with fits every 5 days, an interval of 20 has four calendars. All begin with
    the first fit.

    Parameters
    ----------
    study : Study
        The result of :func:`run`.
    model : str
        One of the models that were run.
    level : {0.01, 0.05}
        The quantile's probability.
    intervals : list of int
        The days between fits. Each must be a multiple of the study's ``refit``.

    Returns
    -------
    DataFrame
        One column for each interval, and one row for each calendar. Shorter intervals have fewer
        calendars, and are NaN in the other rows.
    """
    checks.check_choice(model, "model", tuple(study.models))
    if level not in LEVELS:
        raise ValueError(f"level must be one of {LEVELS}, but is {level!r}.")
    runs = [study.runs[model, fund, level] for fund in study.funds]
    refit = runs[0]._spans[0].stop - runs[0]._spans[0].first
    if not len(intervals) or any(checks.check_count(x, "An interval") % refit for x in intervals):
        raise ValueError(
            f"intervals must be multiples of the study's {refit} days, but are {intervals!r}."
        )
    losses = np.mean([_losses_by_age(rolled, max(intervals)) for rolled in runs], axis=0)
    days = np.arange(len(runs[0].forecast))
    latest = days // refit

    def mean_loss(step: int, calendar: int) -> float:
        used = np.maximum(latest - (latest - calendar) % step, 0)
        return losses[used, days - used * refit].mean()

    means = {x: [mean_loss(x // refit, i) for i in range(x // refit)] for x in intervals}
    return pd.DataFrame({interval: pd.Series(values) for interval, values in means.items()})


def _constrain(rolled: RollingFit, name: str) -> RollingFit:
    sample, caviar = rolled._sample, caviar_of(name, rolled._model.level, constrained=True)
    model = PastComponents(caviar) if name == "Past-only PCs" else caviar
    slopes = 2 if name == "Asymmetric" else 1
    fits = []
    for estimate, span in zip(rolled._estimates, rolled._spans, strict=True):
        intercept, persistence, *others = estimate.params
        if not 0 <= persistence <= 0.99 or max(intercept, *others[:slopes]) > 0:
            estimate = model.fit_sample(sample.rows(span.start, span.first), estimate)
        path = model.quantile_path(estimate, span.known(sample), span.first - span.start)
        fits.append((estimate, path))
    return RollingFit(model, sample, rolled._spans, fits)


def constrain(study: Study, models: Iterable[str]) -> Study:
    """Some of a study's models under the constrained estimator.

    A free fit that keeps the constraints is the constrained fit too, so only the others are redone.
    """
    runs = {key: _constrain(run, key[0]) for key, run in study.runs.items() if key[0] in models}
    return Study(study.funds, runs)


def placebo(
    fund: pd.Series, benchmark: pd.Series, factors: pd.DataFrame, seeds: Iterable[int]
) -> pd.DataFrame:
    """His third model at 1%, with each day's components multiplied by a random sign.

    They keep their sizes, and so their crises, but their direction says nothing. Each seed has a
    row, with the mean check ``loss``, the violation ``rate`` and the share of ``explosive`` fits.
    """
    model, scores, rows = caviar_of("Whole-sample PCs", 0.01), components(factors), {}
    for seed in seeds:
        signs = np.random.default_rng(seed).choice([-1, 1], (len(scores), 1))
        exog = (scores * signs).assign(benchmark=benchmark)
        with alerts.unreported(alerts.ConvergenceWarning):  # counted below
            rolled = rolling_fit(model, fund, 1000, 5, exog=exog, progress=False)
        rows[seed] = {
            "loss": check_loss(fund, rolled.forecast, 0.01).mean(),
            "rate": violations(fund, rolled.forecast, 0.01).mean(),
            "explosive": 1 - rolled.converged.mean(),
        }
    return pd.DataFrame(rows).T
