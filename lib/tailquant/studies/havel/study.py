"""Havel's comparison in sample, and the test out of sample that he left open."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.signal import lfilter

from tailquant.core import Estimate, Sample, checks
from tailquant.core.rolling import RollingFit, rolling_fit
from tailquant.evaluation import backtest, check_loss, diebold_mariano, violations
from tailquant.models import GARCH, Model
from tailquant.models.lasso_qr import LassoQR
from tailquant.regression.lasso import LassoFit, LassoPath, lasso, lasso_path
from tailquant.solvers.linear import Design
from tailquant.studies._frames import Runs, over_holidays

LEVELS = (0.05, 0.01)
PENALTIES = {0.05: 0.0012, 0.01: 0.0006}  # as printed; they apply to standardised regressors
MULTIPLES = 2.0 ** np.arange(5, -1.1, -0.5)  # of his penalty, for the path
WINDOW, REFIT, MONTH = 1000, 250, 21
BENCHMARK = "GARCH-t"


def _penalty(level: float) -> float:
    """His penalty for this tail, or else his 5% one in proportion to the noise of the score."""
    tail = round(min(level, 1 - level), 12)
    return PENALTIES.get(tail, PENALTIES[0.05] * (tail * (1 - tail) / (0.05 * 0.95)) ** 0.5)


class _HisLasso(LassoQR):
    """``LassoQR`` at his penalty, with each refit started from the last to save time."""

    def __init__(self, level: float) -> None:
        super().__init__(level, _penalty(level))

    def fit_sample(self, sample: Sample, previous: Estimate | None) -> Estimate:
        if previous is None:
            return super().fit_sample(sample, previous)
        X, y, penalty = sample.x[:-1], sample.y[1:], _penalty(self.level)
        found = Design(X).solve(y, self.level, penalty * X.std(axis=0), start=previous.params[:-1])
        if not found.optimal:
            return super().fit_sample(sample, None)
        return Estimate(np.append(found.params, penalty))


# The models of the out-of-sample test, each with the regressors that it takes.
_DESIGNS: dict[str, tuple[Callable[[float], Model], str | None]] = {
    BENCHMARK: (partial(GARCH, errors="t"), None),
    "GARCH-normal": (GARCH, None),
    "Dollars, his penalty": (lambda at: LassoQR(at, _penalty(at)), "dollars"),
    "Dollars, CV": (LassoQR, "dollars"),
    "Percent, CV": (LassoQR, "percent"),
    "Percent, BC": (partial(LassoQR, penalty="bc"), "percent"),
    "Average volatility": (partial(LassoQR, penalty=1e-9), "average"),  # in effect no penalty
    "Dollars, BC": (partial(LassoQR, penalty="bc"), "dollars"),
    "Percent, CV 1-SE": (partial(LassoQR, penalty="cv-1se"), "percent"),
    "Percent, BC, refitted": (partial(LassoQR, penalty="bc", post_lasso=True), "percent"),
    "Dollars, his penalty, monthly": (_HisLasso, "dollars"),
    "GARCH-t, monthly": (partial(GARCH, errors="t"), None),
}
ALL_DESIGNS = tuple(_DESIGNS)
MAIN_DESIGNS = ALL_DESIGNS[:7]
_TESTS = {"tuff": "TUFF", "pof": "POF", "cci": "CIF", "cc": "CC", "tbfi": "TBFI", "tbf": "TBF"}


@dataclass(frozen=True)
class Study:
    """The result of :func:`run`. Each dictionary has an entry for each level.

    Attributes
    ----------
    returns : Series
        The index's returns on the days studied.
    aic : DataFrame
        Akaike's criterion for GARCH, by lagged variances (rows) and lagged shocks (columns).
    lassos : dict
        His regression at his penalty.
    paths : dict
        The same at ``MULTIPLES`` of that penalty.
    fitted : dict of DataFrame
        The in-sample VaR of the three models, each from what was known the day before.
    as_run : dict of DataFrame
        The three VaRs, computed so as to give his printed backtests. The lasso's is no forecast:
        it applies the coefficients to the same day's volatilities.
    rolled : dict of dict
        Each out-of-sample design's :class:`~tailquant.core.rolling.RollingFit`.
    """

    returns: pd.Series
    aic: pd.DataFrame
    lassos: dict[float, LassoFit]
    paths: dict[float, LassoPath]
    fitted: dict[float, pd.DataFrame]
    as_run: dict[float, pd.DataFrame]
    rolled: dict[float, dict[str, RollingFit]]

    def forecasts(self, level: float) -> pd.DataFrame:
        """Collect the out-of-sample forecasts at one level.

        Parameters
        ----------
        level : float
            One of the levels that were run.

        Returns
        -------
        DataFrame
            One row for each day, and one column for each design.
        """
        return pd.DataFrame({name: run.forecast for name, run in self.rolled[level].items()})

    def backtests(self, level: float, forecast: pd.Series) -> pd.Series:
        """Compute one panel of his Table 3.2.

        Parameters
        ----------
        level : float
            The forecast's level.
        forecast : Series
            A VaR on the study's days, such as a column of ``fitted[level]``.

        Returns
        -------
        Series
            The day of the first violation, the violation rate in percent, and the statistic, 95%
            critical value and p-value of each of his six tests.
        """
        hits = violations(self.returns, forecast, level)
        panel = {"First violation": hits.argmax() + 1, "Violations (%)": 100 * hits.mean()}
        tests = backtest(self.returns, forecast, level, tests=list(_TESTS)).rename(_TESTS)
        for name, test in tests.iterrows():
            panel[f"{name}"] = test["statistic"]
            panel[f"{name} critical value"] = stats.chi2.ppf(0.95, test["df"])
            panel[f"{name} p-value"] = test["p_value"]
        return pd.Series(panel)

    def scores(self, level: float) -> pd.DataFrame:
        """Test and score each design out of sample.

        Parameters
        ----------
        level : float
            One of the levels that were run.

        Returns
        -------
        DataFrame
            One row for each design. It gives the violation rate in percent, the p-values of the CC
            and DQ tests, the check loss over GARCH-t's, and the number of unsound fits. ``DM`` is
            the Diebold-Mariano statistic against GARCH-t, negative where the design is better.
            ``Slopes`` is the mean number that a lasso kept.
        """
        losses = check_loss(self.returns, self.forecasts(level), level)
        rows = {}
        for name, run in self.rolled[level].items():
            tests = backtest(self.returns, run.forecast, level, tests=["cc", "dq"])["p_value"]
            row = {
                "Violations (%)": 100 * violations(self.returns, run.forecast, level).mean(),
                "CC p-value": tests["cc"],
                "DQ p-value": tests["dq"],
                "Loss ratio": losses[name].mean() / losses[BENCHMARK].mean(),
                "Unsound fits": (~run.converged).sum(),
            }
            if name != BENCHMARK:
                test = diebold_mariano(losses[name], losses[BENCHMARK])
                row |= {"DM": test["statistic"], "DM p-value": test["p_value"]}
            if "penalty" in run.params:
                row["Slopes"] = (run.params.iloc[:, 1:-1] != 0).sum(axis=1).mean()
            rows[name] = row
        return pd.DataFrame(rows.values(), index=list(rows))


def garch_orders(returns: pd.Series, *, as_run: bool = False) -> pd.DataFrame:
    """His Table A.1. As run, the mean is zero and each model loses as many days as it has lags."""

    def aic(variances: int, shocks: int) -> float:
        model = GARCH(0.05, p=shocks, q=variances, mean="zero" if as_run else "constant")
        fit = model.fit(returns.iloc[as_run * max(variances, shocks) :])
        return float(fit.aic)  # type: ignore[attr-defined]

    orders = (1, 2, 3)
    return pd.DataFrame(
        [[aic(p, q) for q in orders] for p in orders],
        index=[f"p = {p}" for p in orders],
        columns=[f"q = {q}" for q in orders],
    )


def raw_degrees_of_freedom(returns: pd.Series) -> float:
    """The degrees of freedom of a Student t fitted to the returns, with no volatility model."""
    return float(stats.t.fit(returns / returns.std())[0])


def volatility_as_run(returns: pd.Series) -> pd.Series:
    """Normal GARCH(1, 1) volatility, started, like his, from the whole sample's variance."""
    mu, omega, alpha, beta = GARCH(0.05).fit(returns).params
    squares = (returns.to_numpy() - mu) ** 2
    news = np.append(squares.mean(), omega + alpha * squares[:-1])
    return pd.Series(np.sqrt(lfilter([1.0], [1.0, -beta], news)), returns.index)


def _garch_as_run(returns: pd.Series, levels: Sequence[float]) -> dict[float, pd.DataFrame]:
    """Normal GARCH volatility, without the mean, times a normal or a unit-variance t quantile."""
    sigma = volatility_as_run(returns)
    nu = raw_degrees_of_freedom(returns)
    unit = np.sqrt(1 - 2 / nu) if nu > 2 else np.nan  # such a t has no variance to scale to one
    return {
        level: pd.DataFrame(
            {
                "GARCH-normal": sigma * stats.norm.ppf(level),
                "GARCH-t": sigma * stats.t.ppf(level, nu) * unit,
            }
        )
        for level in levels
    }


def _on_the_indexs_days(returns: Any, dollars: Any) -> tuple[pd.Series, pd.DataFrame]:
    """The returns that the volatilities span, and those on the same days and the day before."""
    returns, dollars = pd.DataFrame(returns), pd.DataFrame(dollars)
    checks.check_dates(returns.index, "returns")
    checks.check_dates(dollars.index, "dollars")
    first = dollars.head(10).notna().all(axis=1).idxmax()  # it may start on a stock's holiday
    known = dollars.loc[first:].index
    if not known.isin(returns.index).any():
        checks.positions(known, returns.index, "dollars", "returns")
    spanned = (known[0] < returns.index) & (returns.index <= known[-1])
    if known[1:].isin(returns.index).all() and dollars.notna().all(axis=None):
        spanned = returns.index.isin(known[1:])  # A balanced panel's days are the sample.
    returns = checks.as_frame(returns[spanned], "returns").iloc[:, 0]
    days = known[known < returns.index[0]][-1:].append(returns.index)
    return returns, checks.as_frame(over_holidays(dollars, days, changes=False), "dollars")


def run(
    returns: pd.Series,
    dollars: pd.DataFrame,
    percent: pd.DataFrame,
    designs: Sequence[str] = MAIN_DESIGNS,
    levels: Sequence[float] = LEVELS,
) -> Study:
    """Fit his three models to the whole sample, and then forecast out of sample.

    Out of sample, every model starts from 1,000 days and is refitted every 250 on all earlier days.
    The designs named "monthly" are refitted every 21.

    Parameters
    ----------
    returns : Series
        The index's daily percent log returns. Those after the volatilities' first day are used. If
        the volatilities have no gaps and only days of the index, their days are the sample.
    dollars : DataFrame
        The stocks' Garman-Klass volatilities on dollar prices, as he has them. Each is dated by its
        own day: the lag is applied here. On a stock's holiday its last value stands. Pass those of
        a market that closes later than the index through :func:`tailquant.align` first.
    percent : DataFrame
        The same on log prices, in percent.
    designs : list of str, optional
        The models to roll forward, from ``ALL_DESIGNS``. GARCH-t always is.
    levels : list of float, default (0.05, 0.01)
        The quantiles' probabilities. He gives penalties for tails of 5% and 1%. Any other tail
        ``p`` gets that of 5%, scaled in proportion to ``sqrt(p * (1 - p))``.

    Returns
    -------
    Study
        The fits in sample and the forecasts out of sample, at each level.

    References
    ----------
    Havel (2020). Conditional quantile models for asset returns. *Charles University*.

    Examples
    --------
    >>> import tailquant as tq
    >>> from tailquant.studies import havel
    >>> dollars = tq.data.panel_volatility(dollars=True, balanced=True).iloc[:1300, :10]
    >>> percent = tq.data.panel_volatility(balanced=True).iloc[:1300, :10]
    >>> study = havel.run(tq.data.returns("SP500"), dollars, percent, ["Percent, BC"])
    >>> study.scores(0.05).index.tolist()
    ['GARCH-t', 'Percent, BC']
    """
    names = [checks.check_choice(name, "A design", ALL_DESIGNS) for name in (BENCHMARK, *designs)]
    levels = [checks.check_level(level) for level in np.atleast_1d(levels).tolist()]
    returns, dollars = _on_the_indexs_days(returns, dollars)
    lagged, percent = dollars.shift().iloc[1:], over_holidays(percent, returns.index, changes=False)
    exog = {"dollars": dollars, "percent": percent, "average": percent.mean(axis=1).rename("mean")}
    lassos, paths, fitted, rolled = Runs(), Runs(), Runs(), Runs()
    as_run = Runs(_garch_as_run(returns, levels))
    for level in levels:
        penalty = _penalty(level)
        lassos[level] = lasso(lagged, returns, level, penalty)
        paths[level] = lasso_path(lagged, returns, level, penalty * MULTIPLES)
        as_run[level]["Lasso"] = lassos[level].predict(dollars)
        fitted[level] = pd.DataFrame(
            {
                "GARCH-normal": GARCH(level).fit(returns).fitted,
                "GARCH-t": GARCH(level, errors="t").fit(returns).fitted,
                "Lasso": lassos[level].fitted,
            }
        )
        roll = partial(rolling_fit, window=WINDOW, expanding=True, progress=False)
        rolled[level] = {
            name: roll(
                model(level),
                returns,
                refit=MONTH if name.endswith("monthly") else REFIT,
                exog=exog[takes] if takes else None,
            )
            for name, (model, takes) in _DESIGNS.items()
            if name in names
        }
    return Study(returns, garch_orders(returns), lassos, paths, fitted, as_run, rolled)
