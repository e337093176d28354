"""Every model's VaR and expected shortfall on any markets, and their scores."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailquant.core import Sample, alerts, checks, tails
from tailquant.core.rolling import rolling_fit
from tailquant.evaluation import backtest, backtest_shortfall, diebold_mariano, fz_loss
from tailquant.evaluation.hits import violated
from tailquant.models.registry import model
from tailquant.solvers import tracking
from tailquant.studies.world.contest import START
from tailquant.studies.world_es import entrants

LEVEL = 0.025
_FEWEST, _WINDOW = 1000, 2500  # days that a fit learns from
_HEAD_START = 500  # days of forecasts before the scored ones, in which tracking settles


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
    """
    returns = checks.check_returns(returns)
    first = max(checks.first_row_from(returns.index, start, "start"), _FEWEST)
    if first >= len(returns):
        raise ValueError(f"returns must run past {start}, and past their first 1,000 days.")
    sample, early, unsound = Sample.of(returns), max(first - _HEAD_START, _FEWEST), Counter[str]()

    student, filtered = entrants.gjr(sample, level, early, _WINDOW, unsound)
    plain = student[:, 0].copy()
    widening = tracking.track(sample.y[early:], plain, level, tracking.default_step(level)) / plain
    paths = {"GJR-t": student, "GJR-t, tracked": student * widening[:, None]}
    paths["Filtered HS"] = filtered
    for label, name, refit in (
        ("CAViaR, two steps", "caviar-as", entrants.QUARTER),
        ("CAViaR-ES", "caviar-es", entrants.QUARTER),
        ("Score model", "score-es", entrants.HALF_YEAR),
    ):
        with alerts.unreported(
            alerts.ConvergenceWarning
        ):  # Unsound fits and wide VaRs are counted.
            paths[label] = entrants.refitted(
                label, model(name, level), sample, first, _WINDOW, refit, unsound
            )

    def pooled(exog: pd.Series | None) -> np.ndarray:
        with alerts.unreported(alerts.RangeWarning):
            roll = rolling_fit(model("pooled-qr", level), returns, first, exog=exog, progress=False)
        return np.column_stack([roll.forecast, roll.shortfall])

    paths["Pooled closes"] = pooled(None)
    range_hs = model("range-hs", level)
    with alerts.unreported(alerts.RangeWarning):
        ranged = range_hs._sample(returns, ranges)
    paths["Range HS"] = entrants.weekly(range_hs, ranged, first, _WINDOW)
    paths["Pooled"] = pooled(ranges)
    days = returns.index[first:]
    var, shortfall = (
        pd.DataFrame({name: path[-len(days) :, j] for name, path in paths.items()}, days)
        for j in (0, 1)
    )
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
        """Diebold-Mariano statistics of each row's model against each column's, by weeks."""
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
    """Run every model on each market, which is a pair: its returns, and its ranges or None."""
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
