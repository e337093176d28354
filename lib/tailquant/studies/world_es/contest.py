"""Every model's VaR and expected shortfall on any markets, and their scores."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailquant._types import Floats
from tailquant.core import Estimate, Sample, alerts, checks, tails
from tailquant.core.rolling import UpTo
from tailquant.evaluation import backtest, backtest_shortfall, diebold_mariano, fz_loss
from tailquant.evaluation.hits import violated
from tailquant.evaluation.tracking import track_level
from tailquant.models.caviar import CAViaR
from tailquant.studies.world import rivals
from tailquant.studies.world.contest import START

LEVEL = 0.025
_WINDOW = UpTo(2500)


class _TwoSteps(CAViaR):
    """Constrained CAViaR-AS, and then the multiple of its VaR that has the least FZ0 loss."""

    def __init__(self, level: float) -> None:
        super().__init__("as", level, constrained=True)

    def fit_sample(self, sample: Sample, previous: Estimate | None) -> Estimate:
        estimate = super().fit_sample(sample, None)
        fitted = self.quantile_path(estimate, sample, 0)[:-1]
        estimate.state["multiple"] = tails.shortfall_multiple(sample.y, fitted, self.level)
        return estimate

    def shortfall_path(self, estimate: Estimate, sample: Sample, first: int) -> Floats:
        return estimate.state["multiple"] * self.quantile_path(estimate, sample, first)


_ENTRANTS = {  # and the days between their fits
    "CAViaR, two steps": (_TwoSteps, rivals.QUARTER),
    "CAViaR-ES": ("caviar-es", rivals.QUARTER),
    "Score model": ("score-es", 2 * rivals.QUARTER),
    "Pooled closes": ("pooled-qr", 1),
    "Range HS": ("range-hs", rivals.WEEK),
    "Pooled": ("pooled-qr", 1),
}


def forecasts(
    returns: pd.Series, ranges: pd.Series | None = None, level: float = LEVEL, start: str = START
) -> tuple[pd.DataFrame, pd.DataFrame, Counter[str]]:
    """One market's VaR and ES, each with a column a model; and the counts of unsound fits.

    All but the pooled model learn from the last 2,500 days, or as many as there are.

    ====================  =====================================================================
    GJR-t                 Refitted every 5 days. It runs with and without tracking.
    Filtered HS           On that model's volatility.
    CAViaR, two steps     ``"caviar-as"``, and then the best multiple for its ES; every 63 days.
    CAViaR-ES             Every 63 days.
    Score model           Every 126 days.
    Pooled closes         The tracked pooled model without ranges.
    Range HS              Filtered HS on a mix of the pooled model's regressors, every 5 days.
    Pooled                With ranges. Without ``ranges``, it and Range HS use the closes.
    ====================  =====================================================================

    Parameters
    ----------
    returns : Series
        The market's daily percent log returns. It needs more than 1,000.
    ranges : Series, optional
        Each day's volatility from its range, as from :func:`tailquant.garman_klass`.
    level : float, default 0.025
        The quantile's probability: at most 0.25, or at least 0.75.
    start : str, default "2013-01-01"
        The first date to score. A market starts later if it has fewer than 1,000 returns by then.

    Returns
    -------
    DataFrame
        The VaR forecasts, with a row for each day and a column for each model.
    DataFrame
        The expected shortfall forecasts, likewise.
    Counter
        The numbers of fits, and of those that met a problem.
    """
    returns = checks.check_returns(returns).rename("market")
    (early, start), key = rivals.first_days(returns, start), ("market", level)
    weekly = rivals.race(returns, rivals.GARCH_PAIR, level, _WINDOW, rivals.WEEK, early)
    exog = dict.fromkeys(["Range HS", "Pooled"], ranges)
    models, refits = ({name: pair[i] for name, pair in _ENTRANTS.items()} for i in (0, 1))
    others = rivals.race(returns, models, level, _WINDOW, refits, start, exog=exog)
    plain = weekly.forecasts[key]["GJR-t"]
    with alerts.unreported(alerts.InputWarning):  # about fits that are counted as unsound
        widening = track_level(returns, plain, level) / plain
    var, shortfall = (
        getattr(weekly, kind)[key].loc[start:].join(getattr(others, kind)[key])
        for kind in ("forecasts", "shortfalls")
    )
    for table in (var, shortfall):
        table.insert(1, "GJR-t, tracked", table["GJR-t"] * widening)
    unsound = rivals.count_fits(weekly, "GJR-t")
    for name in ("CAViaR, two steps", "CAViaR-ES", "Score model"):
        unsound.update(rivals.count_fits(others, name))
    return var, shortfall, unsound


def _judge(returns: pd.Series, var: pd.Series, shortfall: pd.Series, level: float) -> pd.Series:
    y, q, e = (series.to_numpy() for series in (returns[var.index], var, shortfall))
    hits = violated(y, q, level)
    hindsight = tails.shortfall_multiple(y, q, level) * var
    tests = pd.concat(
        [
            backtest(returns, var, level, tests=["pof"]),
            backtest_shortfall(returns, var, shortfall, level, simulations=1000),
        ]
    )
    scores = {
        "loss": fz_loss(returns, var, shortfall, level).mean(),
        "hindsight": fz_loss(returns, var, hindsight, level).mean(),
        "rate": hits.mean(),
        "depth": (y / e)[hits].mean() if hits.any() else np.nan,
        "widest": np.abs(q).max() / np.abs(y).max(),
    }
    return pd.Series(scores | dict(~tests["reject"]), dtype=float)


@dataclass(frozen=True)
class Contest:
    """The result of :func:`run`.

    Attributes
    ----------
    losses : DataFrame
        FZ0 losses by market and date, a column a model.
    scores : DataFrame
        A row for each market and model: the mean ``loss``; the same with the multiple that is best
        in ``hindsight``; the ``rate`` of violations; their mean ``depth``, as return over ES; the
        ``widest`` VaR over the largest return; and a 1 for each backtest that does not reject.
    unsound : Series
        The counts of fits, and of unsound ones.
    """

    losses: pd.DataFrame
    scores: pd.DataFrame
    unsound: pd.Series

    def tests(self) -> pd.DataFrame:
        """Diebold-Mariano statistics of each row's model against each column's, by weeks.

        Returns
        -------
        DataFrame
            One row and one column for each model. A negative statistic favours the row's.
        """
        shares = self.losses / self.losses.groupby("market").transform("count")
        weekly = shares.droplevel("market").sort_index().resample("W").sum()
        return pd.DataFrame(
            {
                rival: {
                    k: diebold_mariano(weekly[k], weekly[rival], horizon=1)["statistic"]
                    for k in weekly
                }
                for rival in weekly
            }
        )


def run(
    markets: Mapping[str, tuple[pd.Series, pd.Series | None]],
    level: float = LEVEL,
    start: str = START,
) -> Contest:
    """Run every model on each market, and score and test its forecasts.

    Parameters
    ----------
    markets : dict of tuple
        By name, a pair for each market: its daily percent log returns, and its range volatilities
        or None.
    level : float, default 0.025
        The quantile's probability: at most 0.25, or at least 0.75.
    start : str, default "2013-01-01"
        The first date to score. A market starts later if it has fewer than 1,000 returns by then.

    Returns
    -------
    Contest
        The daily FZ0 losses, and each model's scores in each market.

    References
    ----------
    Patton, Ziegel and Chen (2019). Dynamic semiparametric models for expected shortfall (and
    Value-at-Risk). *Journal of Econometrics*.
    """
    losses, scores, unsound = {}, {}, Counter[str]()
    for market, (returns, ranges) in markets.items():
        var, shortfall, counts = forecasts(returns, ranges, level, start)
        unsound.update(counts)
        losses[market] = fz_loss(returns, var, shortfall, level)
        for name in var:
            scores[market, name] = _judge(returns, var[name], shortfall[name], level)
    return Contest(
        pd.concat(losses, names=["market", "date"]),
        pd.DataFrame(scores).T.rename_axis(["market", "model"]),
        pd.Series(unsound),
    )
