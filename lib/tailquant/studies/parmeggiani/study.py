"""Parmeggiani (2016): does a CAViaR forecast better with a benchmark and risk factors?

He rolls three models at two levels: ``SAV``, SAV with the lagged ``Benchmark``, and that with five
principal components of risk factors, which we take from the whole sample (``Whole-sample PCs``).
We add two: the same with ``Past-only PCs``, and the ``Asymmetric`` slope model, a control that
knows the sign of the last return and nothing of any other series.

The protocol: factors *help* if a model that has them has a lower check loss than SAV, by the
Diebold-Mariano test at 5% on the daily loss averaged over the funds. They *bring news of their own*
if it also beats the control.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtr

from tailquant._types import Floats
from tailquant.core import Model, alerts, checks
from tailquant.core.rolling import RollingFit, rolling_fit
from tailquant.evaluation import (
    backtest,
    check_loss,
    count_crossings,
    diebold_mariano,
    rearrange,
    violations,
)
from tailquant.evaluation.dynamic import dq
from tailquant.evaluation.hits import line_up, violated
from tailquant.models.caviar import CAViaR
from tailquant.models.caviar_fit import CAViaRFit
from tailquant.studies._frames import Runs, over_holidays
from tailquant.studies.parmeggiani.factors import PastComponents, components

LEVELS = (0.01, 0.05)
NEIGHBOURS = {0.01: 40, 0.05: 60}  # the residuals that estimate the density at the quantile
HIS = ["SAV", "Benchmark", "Whole-sample PCs"]
MODELS = [*HIS, "Past-only PCs", "Asymmetric"]
CONTRASTS = [
    ("Benchmark", "SAV"),
    ("Past-only PCs", "SAV"),
    ("Benchmark", "Asymmetric"),
    ("Past-only PCs", "Asymmetric"),
    ("Past-only PCs", "Benchmark"),
    ("Whole-sample PCs", "Past-only PCs"),
    ("Whole-sample PCs", "SAV"),
    ("Asymmetric", "SAV"),
]


def _p_values(fit: CAViaRFit) -> Floats:
    """His one-sided p-values, from the sandwich of ``fit.covariance``.

    Appendix C needs thousands, and labelling them would take longer than the algebra.
    """
    params, level = fit._estimate.params, fit.model.level
    gradient, density = fit._recursion.gradient(params), fit._density(NEIGHBOURS[level])
    influence = np.linalg.inv((gradient * density) @ gradient.T) @ gradient
    variances = level * (1 - level) * (influence**2).sum(axis=1)
    return ndtr(-np.abs(params) / np.sqrt(variances))


def caviar_of(name: str, level: float, constrained: bool = False) -> CAViaR:
    """The recursion behind one of the models. He starts it at the whole sample's quantile."""
    spec = "as" if name == "Asymmetric" else "sav"
    return CAViaR(spec, level, constrained=constrained, initial_days=None)


def table_one(returns: pd.Series, exog: pd.DataFrame | pd.Series | None = None) -> pd.DataFrame:
    """His Table 1: SAV on the whole of a series, at 1% and 5%, with one-sided p-values.

    With the benchmark, or that and the components, as ``exog``, it is one of his Tables 9 to 17.

    Parameters
    ----------
    returns : Series
        Daily percent log returns.
    exog : DataFrame or Series, optional
        Other series for the recursion, dated by the day on which they became known.

    Returns
    -------
    DataFrame
        One row for each parameter, with its estimate and p-value at each level.

    References
    ----------
    Parmeggiani (2016). Quantile regression methods in finance: the CAViaR case. *University of
    Padua*.

    Examples
    --------
    >>> import tailquant as tq
    >>> from tailquant.studies import parmeggiani
    >>> table = parmeggiani.table_one(tq.data.returns("SP500")["2001":"2015"])
    >>> table.loc[["persistence", "slope"], "5% estimate"].round(1).to_dict()
    {'persistence': 0.9, 'slope': -0.2}
    """
    columns = {}
    for level in LEVELS:
        fit = caviar_of("SAV", level).fit(returns, exog)
        columns[f"{level:.0%} estimate"] = fit.params
        columns[f"{level:.0%} p-value"] = pd.Series(_p_values(fit), fit.params.index)
    return pd.DataFrame(columns)


def his_dq(returns: Any, forecast: Any, level: float) -> float:
    """Run the dynamic quantile test with his instruments.

    They are the last return, its square, the last VaR and the last four violations. There is no
    constant.

    Parameters
    ----------
    returns : Series
        The daily returns, oldest first. They may start before the forecasts and end after them.
    forecast : Series or float
        The VaR forecasts, as signed quantiles in the units of the returns, each dated by the day
        that it is for. A number stands for every day.
    level : float
        The quantile's probability, in (0, 1): 0.01 for the 99% VaR of a long position, and 0.99 for
        that of a short one.

    Returns
    -------
    float
        The p-value.

    References
    ----------
    Engle and Manganelli (2004). CAViaR: conditional autoregressive value at risk by regression
    quantiles. *Journal of Business & Economic Statistics*.

    Parmeggiani (2016). Quantile regression methods in finance: the CAViaR case. *University of
    Padua*.

    Examples
    --------
    >>> import tailquant as tq
    >>> from tailquant.studies import parmeggiani
    >>> returns = tq.data.returns("SP500")["2001":"2015"]
    >>> forecast = tq.rolling_forecast(tq.model("hs", 0.01), returns)
    >>> parmeggiani.his_dq(returns, forecast, 0.01) < 0.05
    True
    """
    r, q = (series.to_numpy() for series in line_up(returns, forecast, level))
    known = np.roll(np.column_stack([r, r**2, q]), 1, axis=0)  # the lags drop the first row
    outcome = dq(violated(r, q, level), min(level, 1 - level), known, lags=4)
    return float(chdtrc(outcome.df, outcome.statistic))


def _summarise(estimates: pd.DataFrame, p_values: Floats) -> pd.DataFrame:
    kept = estimates.where(p_values < 0.01)
    return pd.DataFrame(
        {
            "Significant": kept.count(),
            "Mean": kept.mean(),
            "Std. dev.": kept.std(),
            "Min": kept.min(),
            "Max": kept.max(),
            "Positive": (kept > 0).sum(),
            "Negative": (kept < 0).sum(),
        }
    )


@dataclass(frozen=True)
class Study:
    """The result of :func:`run`.

    Attributes
    ----------
    funds : DataFrame
        The returns, a column a fund.
    runs : dict of RollingFit
        By model, fund and level: the ``forecast``, each window's ``params``, and ``converged``.
    """

    funds: pd.DataFrame
    runs: dict[tuple[str, str, float], RollingFit]

    @property
    def models(self) -> list[str]:
        """A list of the names of the models that were run."""
        return list(dict.fromkeys(model for model, _, _ in self.runs))

    def forecasts(self, fund: str, level: float) -> pd.DataFrame:
        """Collect every model's forecasts for one fund and level.

        Parameters
        ----------
        fund : str
            A column of ``funds``.
        level : {0.01, 0.05}
            The quantile's probability.

        Returns
        -------
        DataFrame
            One row for each day, and one column for each model.
        """
        return pd.DataFrame({m: self.runs[m, fund, level].forecast for m in self.models})

    def quantiles(self, model: str, fund: str) -> pd.DataFrame:
        """Collect one model's forecasts for one fund, at both levels.

        Parameters
        ----------
        model : str
            One of the models that were run.
        fund : str
            A column of ``funds``.

        Returns
        -------
        DataFrame
            One row for each day, with the columns 0.01 and 0.05.
        """
        return pd.DataFrame({level: self.runs[model, fund, level].forecast for level in LEVELS})

    @cached_property
    def tests(self) -> pd.DataFrame:
        """A DataFrame of backtests, with a row for each model, fund and level.

        The columns are the violation ``rate``, the mean check ``loss``, the p-values ``his DQ`` and
        ``usual DQ``, and the share of fits that were ``explosive``.
        """
        rows = []
        for (_, fund, level), rolled in self.runs.items():
            case = self.funds[fund], rolled.forecast, level
            rows.append(
                {
                    "rate": violations(*case).mean(),
                    "loss": check_loss(*case).mean(),
                    "his DQ": his_dq(*case),
                    "usual DQ": backtest(*case, tests=["dq"]).loc["dq", "p_value"],
                    "explosive": 1 - rolled.converged.mean(),
                }
            )
        index = pd.MultiIndex.from_tuples(self.runs, names=["model", "fund", "level"])
        return pd.DataFrame(rows, index)

    def losses(self, level: float) -> pd.DataFrame:
        """Each model's daily check loss, averaged over the funds, which move together.

        Parameters
        ----------
        level : {0.01, 0.05}
            The quantile's probability.

        Returns
        -------
        DataFrame
            One row for each day, and one column for each model.
        """
        each = [check_loss(r, self.forecasts(fund, level), level) for fund, r in self.funds.items()]
        return sum(each[1:], each[0]) / len(each)

    def contrasts(self, level: float) -> pd.DataFrame:
        """Compare pairs of models by the Diebold-Mariano test, on :meth:`losses`.

        Parameters
        ----------
        level : {0.01, 0.05}
            The quantile's probability.

        Returns
        -------
        DataFrame
            One row for each pair, such as "Benchmark against SAV". The ``change`` in loss and its
            standard ``error`` are in percent of the second model's loss, and ``p_value`` is
            two-sided.
        """
        losses, rows = self.losses(level), {}
        for model, rival in CONTRASTS:
            if model in losses and rival in losses:
                test = diebold_mariano(losses[model], losses[rival])
                change, error = 100 * test[["difference", "std_error"]] / losses[rival].mean()
                rows[f"{model} against {rival}"] = change, error, test["p_value"]
        return pd.DataFrame(rows, ["change", "error", "p_value"]).T

    def _fits(self, model: str, fund: str, level: float) -> list[CAViaRFit]:
        """Each window's fit, for one of his models."""
        rolled = self.runs[checks.check_choice(model, "model", tuple(HIS)), fund, level]
        return [
            CAViaRFit(rolled._model, estimate, rolled._sample.rows(span.start, span.first))
            for estimate, span in zip(rolled._estimates, rolled._spans, strict=True)
        ]

    def appendix_c(self, model: str, fund: str, level: float) -> pd.DataFrame:
        """His summary of the rolling estimates, over the windows where each has p < 0.01.

        Parameters
        ----------
        model : {"SAV", "Benchmark", "Whole-sample PCs"}
            One of his three models. It must have been run.
        fund : str
            A column of ``funds``.
        level : {0.01, 0.05}
            The quantile's probability.

        Returns
        -------
        DataFrame
            One row for each parameter, with the number of windows in which it is ``Significant``.
            The other columns describe its estimates in those windows.
        """
        p_values = np.array([_p_values(fit) for fit in self._fits(model, fund, level)])
        return _summarise(self.runs[model, fund, level].params, p_values)

    def crossed_windows(self, model: str, fund: str) -> float:
        """The share of windows in which the *fitted* quantiles cross on at least one day.

        Parameters
        ----------
        model : {"SAV", "Benchmark", "Whole-sample PCs"}
            One of his three models. It must have been run.
        fund : str
            A column of ``funds``.

        Returns
        -------
        float
            The share, from 0 to 1.
        """
        low, high = (self._fits(model, fund, level) for level in LEVELS)
        pairs = zip(low, high, strict=True)
        return float(np.mean([(a._quantiles > b._quantiles + 1e-9)[:-1].any() for a, b in pairs]))

    def crossings(self) -> pd.DataFrame:
        """Count the days on which the 1% and 5% forecasts cross, and what sorting them saves.

        Returns
        -------
        DataFrame
            One row for each model and fund, with the number of ``days``, and the ``saving`` in
            percent of the check loss summed over the two levels.
        """
        rows = {}
        for model in self.models:
            for fund, r in self.funds.items():
                q = self.quantiles(model, fund)
                before, after = (
                    sum(check_loss(r, frame[level], level).sum() for level in LEVELS)
                    for frame in (q, rearrange(q))
                )
                rows[model, fund] = count_crossings(q).sum(), 100 * (1 - after / before)
        index = pd.MultiIndex.from_tuples(rows, names=["model", "fund"])
        return pd.DataFrame(rows.values(), index, ["days", "saving"])


def _design(
    name: str, level: float, constrained: bool, benchmark: pd.DataFrame, factors: pd.DataFrame
) -> tuple[Model, pd.DataFrame | None]:
    caviar = caviar_of(name, level, constrained)
    if name == "Past-only PCs":
        return PastComponents(caviar), pd.concat([benchmark, factors], axis=1)
    if name == "Whole-sample PCs":
        return caviar, benchmark.join(components(factors))
    return caviar, benchmark if name == "Benchmark" else None


def run(
    funds: pd.DataFrame,
    benchmark: pd.Series,
    factors: pd.DataFrame,
    *,
    window: int = 1000,
    refit: int = 5,
    constrained: bool = False,
    models: Sequence[str] = tuple(MODELS),
) -> Study:
    """Roll the models through each fund's returns at 1% and 5%.

    Parameters
    ----------
    funds : DataFrame
        Daily percent log returns, a column a fund.
    benchmark : Series
        The benchmark's daily return.
    factors : DataFrame
        The changes in five or more risk factors. Date both by the day on which they became known,
        with :func:`tailquant.align` if their market closes later: the models apply the lag. On a
        holiday of theirs, the change is 0.
    window : int, default 1000
        The number of days in each fit. The default is his.
    refit : int, default 5
        The number of days between fits. The default is his.
    constrained : bool, default False
        As in :class:`tailquant.CAViaR`. His estimator is free, so some fits are explosive; they are
        used, and counted in ``Study.tests``.
    models : list of str, optional
        Any of ``MODELS``. By default, all five.

    Returns
    -------
    Study
        The rolling forecasts, with methods that test and compare them.

    References
    ----------
    Parmeggiani (2016). Quantile regression methods in finance: the CAViaR case. *University of
    Padua*.

    Examples
    --------
    >>> import tailquant as tq
    >>> from tailquant.studies import parmeggiani
    >>> funds = tq.data.sector_returns().loc["2003":"2008", ["Financials"]]
    >>> factors = parmeggiani.changes(dict(tq.data.yields().items()), funds.index).dropna(axis=1)
    >>> market, models = tq.data.returns("SP500"), ["SAV", "Benchmark"]
    >>> study = parmeggiani.run(funds.iloc[1:], market, factors, refit=250, models=models)
    >>> study.contrasts(0.05).index.tolist()
    ['Benchmark against SAV']
    """
    funds = checks.as_frame(funds, "funds")
    if isinstance(models, str) or not models:
        raise ValueError(f"models must be a list with some of {MODELS}, but is {models!r}.")
    for name in models:
        checks.check_choice(name, "A model's name", tuple(MODELS))
    series = checks.as_series(benchmark, "benchmark").rename("benchmark")
    market, factors = (
        checks.rows_on(over_holidays(table, funds.index, changes=True), funds.index, name)
        for name, table in {"benchmark": series, "factors": pd.DataFrame(factors)}.items()
    )
    runs = Runs()
    with alerts.unreported(alerts.ConvergenceWarning):  # counted in Study.tests
        for name in models:
            for fund, returns in funds.items():
                for level in LEVELS:
                    model, exog = _design(name, level, constrained, market, factors)
                    runs[name, fund, level] = rolling_fit(
                        model, returns, window, refit, exog=exog, progress=False
                    )
    return Study(funds, runs)
