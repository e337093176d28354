"""Every model's forecasts on any markets, and their scores."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd

from tailquant.core import alerts, checks
from tailquant.evaluation import diebold_mariano
from tailquant.evaluation.tracking import track_level
from tailquant.models.pooled import PooledQR
from tailquant.solvers.linear import pinball
from tailquant.studies.world import rivals

START = "2013-01-01"
LEVELS = (0.01, 0.025, 0.05, 0.95, 0.975, 0.99)
BENCHMARK = "GJR-t"
_RIVALS = {
    **rivals.GARCH_PAIR,
    "CAViaR": "caviar-as",
    "Range HS": "range-hs",
    "Own regression": rivals.OwnRegression,
}
_POOLED = {
    name + ending: partial(PooledQR, track=track)
    for name in ("Pooled closes", "Pooled")
    for ending, track in (("", False), (", tracked", True))
}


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

    Parameters
    ----------
    returns : Series
        The market's daily percent log returns. It needs more than 1,000.
    ranges : Series, optional
        Each day's volatility from its range, as from :func:`tailquant.garman_klass`.
    levels : list of float, default (0.01, 0.025, 0.05, 0.95, 0.975, 0.99)
        The quantiles' probabilities, in (0, 1).
    start : str, default "2013-01-01"
        The first date to score. A market starts later if it has fewer than 1,000 returns by then.

    Returns
    -------
    dict of DataFrame
        By level, the forecasts, with a row for each day and a column for each model.
    Counter
        The numbers of fits, and of those that met a problem.
    """
    returns = checks.check_returns(returns).rename("market")
    early, start = rivals.first_days(returns, start)
    levels = list(dict.fromkeys(levels))
    refits = dict.fromkeys(_RIVALS, rivals.WEEK) | {"CAViaR": rivals.MONTH}
    exog = dict.fromkeys(["Range HS", "Own regression"], ranges)
    field = rivals.race(returns, _RIVALS, levels, rivals.WINDOW, refits, early, exog=exog)
    exog = dict.fromkeys(["Pooled", "Pooled, tracked"], ranges)
    pooled = rivals.race(returns, _POOLED, levels, rivals.WINDOW, 1, start, exog=exog)
    tables = {}
    for level in levels:
        columns: dict[str, pd.Series] = {}
        for name, plain in field.forecasts["market", level].items():
            with alerts.unreported(alerts.InputWarning):  # about fits that are counted as unsound
                columns |= {name: plain, f"{name}, tracked": track_level(returns, plain, level)}
        tables[level] = pd.DataFrame(columns).loc[start:].join(pooled.forecasts["market", level])
    unsound = rivals.count_fits(field, "GJR-t", levels[0])  # All the levels share its fits.
    unsound.update(rivals.count_fits(field, "CAViaR"))
    return tables, unsound


@dataclass(frozen=True)
class Contest:
    """The result of :func:`run`. The benchmark is GJR-t.

    Attributes
    ----------
    returns : dict of Series
        Each market's returns.
    forecasts : dict of dict
        By market and then by level, a DataFrame with a column for each model.
    unsound : Series
        The numbers of fits, and of those that met a problem.
    """

    returns: dict[str, pd.Series]
    forecasts: dict[str, dict[float, pd.DataFrame]]
    unsound: pd.Series

    def losses(self, level: float) -> pd.DataFrame:
        """Check losses by market and date, as shares of the benchmark's total in that market.

        Parameters
        ----------
        level : float
            One of the levels that were run.

        Returns
        -------
        DataFrame
            One row for each market and date, and one column for each model.
        """
        parts = {}
        for market, tables in self.forecasts.items():
            q = tables[level]
            y = self.returns[market][q.index].to_numpy()
            loss = pd.DataFrame(pinball(y[:, None] - q.to_numpy(), level), q.index, q.columns)
            parts[market] = loss / loss[BENCHMARK].sum()
        return pd.concat(parts, names=["market", "date"])

    def relative(self, level: float) -> pd.DataFrame:
        """Divide each model's check loss by the benchmark's, in each market.

        Parameters
        ----------
        level : float
            One of the levels that were run.

        Returns
        -------
        DataFrame
            One row for each market, and one column for each model. Below 1 is better.
        """
        return self.losses(level).groupby("market", sort=False).sum()

    def by_year(self, level: float) -> pd.DataFrame:
        """Divide each model's check loss by the benchmark's, in each year over all the markets.

        Parameters
        ----------
        level : float
            One of the levels that were run.

        Returns
        -------
        DataFrame
            One row for each year, and one column for each model.
        """
        losses = self.losses(level)
        totals = losses.groupby(pd.DatetimeIndex(losses.index.get_level_values("date")).year).sum()
        return totals.div(totals[BENCHMARK], axis=0)

    def test(self, level: float, model: str) -> pd.DataFrame:
        """Compare one model with each of the others, by Diebold-Mariano tests on weekly losses.

        Parameters
        ----------
        level : float
            One of the levels that were run.
        model : str
            The model's name, such as ``"Pooled, tracked"``.

        Returns
        -------
        DataFrame
            One row for each rival whose losses differ from the model's, with the ``statistic`` and
            ``p_value``. A negative statistic favours the model.
        """
        weekly = self.losses(level).droplevel("market").sort_index().resample("W").sum()
        others = [name for name in weekly if not weekly[name].equals(weekly[model])]
        tests = {name: diebold_mariano(weekly[model], weekly[name], horizon=1) for name in others}
        return pd.DataFrame(tests).T[["statistic", "p_value"]]

    def passes(self, level: float) -> pd.DataFrame:
        """The markets in which each model passes Kupiec's test and the dynamic quantile test.

        Parameters
        ----------
        level : float
            One of the levels that were run.

        Returns
        -------
        DataFrame
            One row for each model. ``Count`` and ``DQ`` are the numbers of markets in which the two
            tests do not reject at 5% significance.
        """
        tables = {market: by_level[level] for market, by_level in self.forecasts.items()}
        names = next(iter(tables.values()))
        entrants = {name: {market: q[name] for market, q in tables.items()} for name in names}
        with alerts.unreported(alerts.InputWarning):
            pooled = rivals.race({k: self.returns[k] for k in tables}, entrants, level).pooled
        table = pooled.loc[level, ["pof_passes", "dq_passes"]].rename_axis(None)
        return table.set_axis(["Count", "DQ"], axis=1)


def run(
    markets: Mapping[str, tuple[pd.Series, pd.Series | None]],
    levels: Sequence[float] = LEVELS,
    start: str = START,
) -> Contest:
    """Run every model on each market.

    Parameters
    ----------
    markets : dict of tuple
        By name, a pair for each market: its daily percent log returns, and its range volatilities
        or None.
    levels : list of float, default (0.01, 0.025, 0.05, 0.95, 0.975, 0.99)
        The quantiles' probabilities, in (0, 1).
    start : str, default "2013-01-01"
        The first date to score. A market starts later if it has fewer than 1,000 returns by then.

    Returns
    -------
    Contest
        The forecasts, with methods that score and test them.

    Examples
    --------
    >>> import tailquant as tq
    >>> from tailquant.studies import world
    >>> returns = tq.data.returns("SP500")["2015":"2019"]
    >>> contest = world.run({"S&P 500": (returns, None)}, levels=[0.05])
    >>> contest.relative(0.05).index.tolist()
    ['S&P 500']
    """
    tables, unsound = {}, Counter[str]()
    for name, (returns, ranges) in markets.items():
        tables[name], counts = forecasts(returns, ranges, levels, start)
        unsound.update(counts)
    return Contest({name: pair[0] for name, pair in markets.items()}, tables, pd.Series(unsound))
