"""The backtests and losses of each cell, and their sums over the assets."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailquant._types import Bools, Floats
from tailquant.core import labels
from tailquant.core.horizon import FEWEST_STRETCHES, sums
from tailquant.evaluation import confidence_set, mistakes
from tailquant.evaluation.battery import run_tests
from tailquant.evaluation.comparison import mean_difference
from tailquant.evaluation.hits import violated
from tailquant.evaluation.shortfall import fz0
from tailquant.experiments.design import Cell
from tailquant.solvers.linear import pinball

TESTS = ["pof", "cc", "dq"]
RANKING = ["relative_loss", "dm", "dm_p", "mcs_p", "fz_loss", "fz_dm", "fz_dm_p"]
COLUMNS = ["days", "violations", "rate", *TESTS, "loss", *RANKING, "fits", "unsound"]
POOLED = ["assets", "rate", *(f"{test}_passes" for test in TESTS), *RANKING]
Rows = dict[Hashable, dict[str, Any]]


class Rules(NamedTuple):
    """How every cell is scored."""

    benchmark: Hashable
    horizon: int
    simulations: int


class Scored(NamedTuple):
    """A cell's row for each model, its daily check and FZ0 losses, and why an ES has none."""

    rows: Rows
    losses: pd.DataFrame
    fz_losses: pd.DataFrame
    problems: dict[Hashable, str]


def left_out(cell: Cell, periods: Any) -> Floats:
    """A 1 for each day of the returns in some period, which is a first and a last day."""
    dates = cell.returns.index
    out = pd.Series(0.0, pd.DatetimeIndex(dates) if dates.dtype == object else dates)
    for first, last in periods:
        out.loc[first:last] = 1.0
    return out.to_numpy()


def kept_days(cell: Cell, horizon: int) -> Bools:
    """Of the forecasts whose outcomes are known, those that cover no day that is left out."""
    kept = sums(left_out(cell, cell.without), horizon)[cell.rows] == 0
    if kept.sum() < FEWEST_STRETCHES * horizon:
        raise ValueError(f"Only {kept.sum()} days of {cell.asset} are left. Leave out less.")
    return kept


def _rank(rows: Rows, losses: pd.DataFrame, fz_losses: pd.DataFrame, rules: Rules) -> None:
    """Add the comparisons among the models that have losses."""
    if losses.empty:
        return
    in_set = confidence_set.p_values(losses.to_numpy(), rules.horizon)
    for label, p_value in zip(losses, in_set, strict=True):
        rows[label]["mcs_p"] = p_value
    for prefix, table in (("", losses), ("fz_", fz_losses)):
        daily = dict(zip(table, table.to_numpy().T, strict=True))
        for label, loss in daily.items():
            rows[label][f"{prefix}loss"] = loss.mean()
            if (base := daily.get(rules.benchmark)) is not None:
                statistic, p_value = mean_difference(loss, base, rules.horizon)[2:4]
                rows[label] |= {f"{prefix}dm": statistic, f"{prefix}dm_p": p_value}
    for label in losses if rules.benchmark in losses else []:
        rows[label]["relative_loss"] = rows[label]["loss"] / rows[rules.benchmark]["loss"]


def score(cell: Cell, rules: Rules) -> Scored:
    """Backtest and rank the entrants of one cell."""
    level, horizon = cell.level, rules.horizon
    side, p = (1.0, level) if level <= 0.5 else (-1.0, 1 - level)
    kept = np.flatnonzero(kept_days(cell, horizon))
    y = sums(cell.returns.to_numpy(), horizon)[cell.rows][kept]
    dates = cell.returns.index[cell.rows][kept]
    rows: Rows = {label: {} for label in cell.entrants}
    losses, fz_losses, problems = {}, {}, {}
    for label, entrant in cell.entrants.items():
        if entrant.var is None:
            continue
        q = entrant.var.to_numpy()[kept]
        hits, known = violated(y, q, level), np.column_stack([np.ones(len(q)), q])
        outcomes = run_tests(TESTS, hits, p, known, horizon, rules.simulations)
        rows[label] = {test: outcome[2] for test, outcome in zip(TESTS, outcomes, strict=True)}
        rows[label] |= {"days": len(y), "violations": hits.sum(), "rate": hits.mean()}
        rows[label] |= {"fits": entrant.fits, "unsound": entrant.unsound}
        losses[label] = pinball(y - q, level)
        if entrant.shortfall is None:
            continue
        e = entrant.shortfall.to_numpy()[kept]
        try:
            if not np.isfinite(e).all():
                raise ValueError("It is infinite on some days, as for a tail without a mean.")
            mistakes.check_shortfall(y, q, e, level, dates)
            fz_losses[label] = fz0(side * y, side * q, side * e, p)
        except ValueError as error:
            problems[label] = f"Its ES could not be scored. {error}"
    daily, fz_daily = (labels.mark(pd.DataFrame(d, dates), horizon) for d in (losses, fz_losses))
    _rank(rows, daily, fz_daily, rules)
    return Scored(rows, daily, fz_daily, problems)


def _calendar(dates: pd.Index) -> pd.DatetimeIndex:
    stamps = dates.to_timestamp(how="end") if isinstance(dates, pd.PeriodIndex) else dates
    return pd.DatetimeIndex(stamps).tz_localize(None)


def _by_date(shares: list[pd.DataFrame]) -> pd.DataFrame:
    """Add up the assets' losses on each local date, for the models that have them all.

    Weekly or monthly returns are added by week or month, whichever day each is dated by.
    """
    if len(shares) > 1 and shares[0].index.dtype.kind not in "iuf":
        dates = [_calendar(each.index) for each in shares]
        step = max(np.median((days[1:] - days[:-1]).days) for days in dates)
        unit = "D" if step < 4 else "W" if step < 20 else "M"
        shares = [s.set_axis(days.to_period(unit)) for s, days in zip(shares, dates, strict=True)]
    totals = pd.concat(shares, join="inner").groupby(level=0).sum()
    return totals * len(totals) / len(shares)


def pool(assets: list[Scored], rules: Rules) -> Rows:
    """Rank the models on one daily series for all the assets, in which a crash counts once."""
    rows: Rows = {label: {} for label in assets[0].rows}
    if not (assets := [each for each in assets if rules.benchmark in each.losses]):
        return rows
    losses = _by_date([each.losses / each.losses[rules.benchmark].sum() for each in assets])
    _rank(rows, losses, _by_date([each.fz_losses / len(each.losses) for each in assets]), rules)
    for label in losses:
        own = [each.rows[label] for each in assets]
        rows[label] |= {"assets": len(own), "rate": np.mean([row["rate"] for row in own])}
        rows[label] |= {f"{t}_passes": sum(row[t] > 0.05 for row in own) for t in TESTS}
    return rows
