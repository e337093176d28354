"""Every model's forecasts on any markets, and their scores."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from tailquant.core import alerts, checks
from tailquant.core.rolling import rolling_fit, rolling_forecast
from tailquant.evaluation import coverage, diebold_mariano, dynamic
from tailquant.evaluation.hits import violated
from tailquant.models.pooled import PooledQR
from tailquant.models.range_hs import RangeHS
from tailquant.solvers import tracking
from tailquant.solvers.linear import pinball
from tailquant.studies.world import rivals

START = "2013-01-01"
LEVELS = (0.01, 0.025, 0.05, 0.95, 0.975, 0.99)
BENCHMARK = "GJR-t"
_HEAD_START = 500  # days of forecasts before the scored ones, in which a rival's tracking settles


def forecasts(
    returns: pd.Series,
    ranges: pd.Series | None = None,
    levels: Sequence[float] = LEVELS,
    start: str = START,
) -> tuple[dict[float, pd.DataFrame], Counter[str]]:
    """One market's forecasts at each level, a column a model; and the counts of unsound fits.

    The rivals learn from the last 1,000 days, and each comes with and without tracking.

    ====================  =====================================================================
    GJR-t                 Refitted every 5 days.
    Filtered HS           On that model's volatility.
    CAViaR                Asymmetric slope, constrained, refitted every 21 days.
    Range HS              Filtered HS on a mix of the pooled model's regressors, every 5 days.
    Own regression        The pooled model's regression on this market alone, every 5 days.
    Pooled closes         The pooled model without ranges.
    Pooled                With them. Without ``ranges``, it and the two above use the closes.
    ====================  =====================================================================
    """
    returns = checks.check_returns(returns)
    scored = max(checks.first_row_from(returns.index, start, "start"), rivals.WINDOW)
    if scored >= len(returns):
        raise ValueError(f"returns must run past {start}, and past their first 1,000 days.")
    first, y = max(scored - _HEAD_START, rivals.WINDOW), returns.to_numpy(copy=True)
    known = None if ranges is None else ranges.reindex(returns.index).to_numpy()
    unsound: Counter[str] = Counter()
    paths = {}
    paths["GJR-t"], paths["Filtered HS"] = rivals.gjr(returns, levels, first, unsound)
    paths["CAViaR"] = rivals.caviar(returns, levels, first, unsound)
    weekly = partial(rolling_forecast, refit=rivals.WEEK, exog=ranges, start=returns.index[first])
    with alerts.unreported(alerts.RangeWarning):
        paths["Range HS"] = np.column_stack(
            [weekly(RangeHS(level), returns, rivals.WINDOW, progress=False) for level in levels]
        )
    paths["Own regression"] = rivals.own_regression(y, known, levels, first)

    tables = {}
    for j, level in enumerate(levels):
        columns = {}
        for name, path in paths.items():
            plain = path[:, j].copy()
            tracked = tracking.track(y[first:], plain, level, tracking.default_step(level))
            columns[name] = plain[scored - first :]
            columns[f"{name}, tracked"] = tracked[scored - first :]
        for name, exog in (("Pooled closes", None), ("Pooled", ranges)):
            for ending, track in (("", False), (", tracked", True)):
                model = PooledQR(level, track=track)
                with alerts.unreported(alerts.RangeWarning):
                    roll = rolling_fit(model, returns, scored, exog=exog, progress=False)
                columns[name + ending] = roll.forecast.to_numpy()
        tables[level] = pd.DataFrame(columns, returns.index[scored:])
    return tables, unsound


@dataclass(frozen=True)
class Contest:
    """Each market's ``returns``, its ``forecasts`` by level, and the counts of ``unsound`` fits."""

    returns: dict[str, pd.Series]
    forecasts: dict[str, dict[float, pd.DataFrame]]
    unsound: pd.Series

    def losses(self, level: float) -> pd.DataFrame:
        """Check losses by market and date, as shares of the benchmark's total in that market."""
        parts = {}
        for market, tables in self.forecasts.items():
            q = tables[level]
            y = self.returns[market][q.index].to_numpy()
            loss = pd.DataFrame(pinball(y[:, None] - q.to_numpy(), level), q.index, q.columns)
            parts[market] = loss / loss[BENCHMARK].sum()
        return pd.concat(parts, names=["market", "date"])

    def relative(self, level: float) -> pd.DataFrame:
        """Each model's loss over the benchmark's, a row a market."""
        return self.losses(level).groupby("market", sort=False).sum()

    def by_year(self, level: float) -> pd.DataFrame:
        """The same over all the markets, a row a year."""
        losses = self.losses(level)
        totals = losses.groupby(pd.DatetimeIndex(losses.index.get_level_values("date")).year).sum()
        return totals.div(totals[BENCHMARK], axis=0)

    def test(self, level: float, model: str) -> pd.DataFrame:
        """Diebold-Mariano tests of a model against each other one. Negative favours the model."""
        weekly = self.losses(level).droplevel("market").sort_index().resample("W").sum()
        others = [name for name in weekly if not weekly[name].equals(weekly[model])]
        tests = {name: diebold_mariano(weekly[model], weekly[name], horizon=1) for name in others}
        return pd.DataFrame(tests).T[["statistic", "p_value"]]

    def passes(self, level: float) -> pd.DataFrame:
        """The markets in which each model passes Kupiec's test and the dynamic quantile test."""
        probability, rows = min(level, 1 - level), {}
        for market, tables in self.forecasts.items():
            y = self.returns[market][tables[level].index].to_numpy()
            for name, forecast in tables[level].items():
                q = forecast.to_numpy()
                hits = violated(y, q, level)
                known = np.column_stack([np.ones(len(q)), q])
                outcomes = coverage.pof(hits, probability), dynamic.dq(hits, probability, known, 4)
                rows[name, market] = [chdtrc(o.df, o.statistic) >= 0.05 for o in outcomes]
        table = pd.DataFrame(np.array(list(rows.values())), pd.MultiIndex.from_tuples(rows))
        return table.set_axis(["Count", "DQ"], axis=1).groupby(level=0, sort=False).sum()


def run(
    markets: Mapping[str, tuple[pd.Series, pd.Series | None]],
    levels: Sequence[float] = LEVELS,
    start: str = START,
) -> Contest:
    """Run every model on each market, which is a pair: its returns, and its ranges or None."""
    tables, unsound = {}, Counter[str]()
    for name, (returns, ranges) in markets.items():
        tables[name], counts = forecasts(returns, ranges, levels, start)
        unsound.update(counts)
    return Contest({name: pair[0] for name, pair in markets.items()}, tables, pd.Series(unsound))
