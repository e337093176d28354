"""Running a comparison's cells, with their shared steps done once and their work spread."""

import os
import sys
from collections import defaultdict
from collections.abc import Callable, Hashable
from contextlib import nullcontext
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from joblib import delayed
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from tailquant.core import alerts, sharing
from tailquant.core.rolling import rolling_fit, spread
from tailquant.experiments import scores
from tailquant.experiments.design import EXPANDING, Cell, Plan
from tailquant.experiments.entrants import Forecasts, of_run

_libraries = cache(ThreadpoolController)


def _on_one_thread(work: Callable[..., Any], *arguments: Any) -> Any:
    """Sums are rounded by the number of threads, which joblib sets by the number of workers."""
    with _libraries().limit(limits=1, user_api="blas"):
        return work(*arguments)


def _each(
    work: Callable[..., Any], jobs: list[Any], title: str, n_jobs: int | None, progress: bool | None
) -> list[Any]:
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    watched = in_notebook or getattr(sys.stderr, "isatty", bool)()
    shown = watched and not os.environ.get("TQDM_DISABLE") if progress is None else progress
    with _libraries().limit(limits=1, user_api="blas"):  # for workers that are threads
        results = spread((delayed(_on_one_thread)(work, *job) for job in jobs), n_jobs)
        return list(tqdm(results, title, len(jobs), disable=not shown, delay=0 if progress else 2))


def _roll(plan: Plan, returns: pd.Series, horizon: int) -> Forecasts:
    expanding = plan.window == EXPANDING
    run = rolling_fit(
        plan.model,
        returns,
        plan.first if expanding else plan.window,
        plan.refit,
        expanding=expanding,
        exog=plan.exog,
        start=returns.index[plan.first],
        n_jobs=1,
        progress=False,
        horizon=horizon,
    )
    if not np.isfinite(run.forecast).all():
        raise ValueError(f"{np.sum(~np.isfinite(run.forecast))} of its forecasts are not finite.")
    return of_run(run)


def _roll_kin(
    plans: list[Plan], returns: pd.Series, horizon: int, held: tuple[type[Warning], ...]
) -> list[Forecasts]:
    """Run models that have work in common. An error or a warning stays with its own model."""
    results = []
    levels = [plan.model.level for plan in plans]
    with sharing.sharing(levels) if plans[0].model._kin else nullcontext():
        for plan in plans:
            with alerts.collected(held) as problems:
                try:
                    found = _roll(plan, returns, horizon)
                except Exception as error:  # A user's model can raise anything.
                    kind = "" if isinstance(error, ValueError) else f"{type(error).__name__}: "
                    found, problems = Forecasts(None), [alerts.InputWarning(f"{kind}{error}")]
            results.append(replace(found, problems=tuple(problems)))
    return results


def _cut(found: Forecasts, days: pd.Index) -> Forecasts:
    var, es = (s if s is None else s.loc[days[0] : days[-1]] for s in (found.var, found.shortfall))
    return replace(found, var=var, shortfall=es)


def forecast(cells: list[Cell], horizon: int, n_jobs: int | None, progress: bool | None) -> None:
    """Replace every plan with its forecasts, and keep only the days that its cell has in common."""
    groups: dict[Hashable, list[tuple[Cell, Hashable]]] = defaultdict(list)
    for cell in cells:
        for label, plan in cell.entrants.items():
            if isinstance(plan, Plan):
                kin = plan.model._kin or (label, cell.level)
                groups[cell.asset, plan.window, plan.refit, plan.first, kin].append((cell, label))
    jobs = [
        ([cell.entrants[k] for cell, k in group], group[0][0].returns, horizon, alerts.held())
        for group in groups.values()
    ]
    results = _each(_roll_kin, jobs, "Forecasting", n_jobs, progress)
    for group, done in zip(groups.values(), results, strict=True):
        for (cell, label), found in zip(group, done, strict=True):
            cell.entrants[label] = found
    for cell in cells:
        days = cell.returns.index[cell.rows]
        cell.entrants.update({k: _cut(found, days) for k, found in cell.entrants.items()})


def score(
    cells: list[Cell], rules: scores.Rules, n_jobs: int | None, progress: bool | None
) -> tuple[list[scores.Scored], dict[tuple[Hashable, ...], scores.Rows]]:
    """Each cell's scores, and the pooled ones of each level and design."""
    # Cells on the same days follow one another, as they can use the same bootstrap draws.
    order = sorted(range(len(cells)), key=lambda i: scores.kept_days(cells[i], rules.horizon).sum())
    done = _each(scores.score, [(cells[i], rules) for i in order], "Scoring", n_jobs, progress)
    scored = [done[place] for place in np.argsort(order)]
    designs: dict[tuple[Hashable, ...], list[scores.Scored]] = defaultdict(list)
    for cell, each in zip(cells, scored, strict=True):
        designs[cell.key[1:]].append(each)
    jobs = [(assets, rules) for assets in designs.values()]
    pooled = _each(scores.pool, jobs, "Pooling", n_jobs, progress and None)
    return scored, dict(zip(designs, pooled, strict=True))
