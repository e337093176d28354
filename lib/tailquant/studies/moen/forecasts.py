"""One of Moen's runs: eight models forecast the last 250 days of a five-year sample.

"As run" follows his program, and "as written" the equations on his slides. They differ in two
models. Returns are in percent here; his were decimal, so his losses are a hundredth of ours.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from tailquant._types import Floats
from tailquant.core import Estimate, Sample, alerts
from tailquant.core.rolling import rolling_fit
from tailquant.evaluation import check_loss, violations
from tailquant.models.caviar import CAViaR
from tailquant.models.diffusion import DiffusionIndex
from tailquant.solvers import simplex
from tailquant.studies._frames import hold_out, over_holidays

TEST_DAYS = 250
MULTIVARIATE = {"No AR": "none", "AR": "ar", "SAV AR": "sav", "AS AR": "as"}
UNIVARIATE = {"SAV": "sav", "AS": "as", "IGARCH": "igarch", "Adaptive": "adaptive"}
CHANGED = ["SAV AR", "AS AR"]
_MOST_REGRESSIONS, _SETTLED = 8, 1e-9  # in the search for the adaptive step


class _AsWritten(DiffusionIndex):
    """He lags the funds' prices first, which costs the components and the lags one day each."""

    def _skip(self, lags: int) -> int:
        return lags + 1

    def _learn_components(self, sample: Sample) -> dict[str, Any]:
        return super()._learn_components(sample.rows(0, len(sample) - 1))


class _AsRun(_AsWritten):
    def _lag_terms(self, y: Floats, *, fitting: bool) -> list[Floats]:
        if self.spec == "sav" and not fitting:
            return [y]  # fitted on absolute returns, but given signed ones to forecast
        if self.spec == "as":
            return [y, (y >= 0).astype(float)]  # one slope and a step, not two slopes
        return super()._lag_terms(y, fitting=fitting)


class _WithoutFunds(_AsWritten):
    """A control: the same model on the same days, with every component set to zero."""

    def _learn_components(self, sample: Sample) -> dict[str, Any]:
        state = super()._learn_components(sample)
        return {**state, "weights": np.zeros_like(state["weights"])}


class Adaptive(CAViaR):
    """His adaptive model: ``G`` is for decimal returns, and the step may take either sign."""

    def __init__(self, level: float, G: float = 10.0) -> None:
        super().__init__("adaptive", level, G=G / 100)

    def fit_sample(self, sample: Sample, previous: Estimate | None) -> Estimate:
        # With so small a G the path is nearly linear in the step, so a few quantile regressions on
        # its gradient reach a minimum. If that is not at a kink, they circle around it.
        initial = self._initial(sample)
        recursion, basis = self._recursion(sample, initial), np.full(1, -1)
        steps = [np.zeros(1) if previous is None else previous.params]
        for _ in range(_MOST_REGRESSIONS):
            residuals = sample.y - recursion.path(steps[-1])[:-1]
            gradient = recursion.gradient(steps[-1])
            move = simplex.solve(gradient, residuals, self.level, np.zeros(1), basis)[0]
            steps.append(steps[-1] + move)
            if abs(move[0]) < _SETTLED:
                return Estimate(steps[-1], {"initial": initial})
        found = minimize_scalar(
            lambda step: recursion.loss(np.array([step])),
            bounds=(np.min(steps), np.max(steps)),
            options={"xatol": _SETTLED},
        )
        return Estimate(np.array([found.x]), {"initial": initial})


@dataclass(frozen=True)
class Run:
    """The result of :func:`run`.

    Attributes
    ----------
    level : float
        The quantile's probability.
    returns : Series
        The returns of the 250 test days.
    as_run : DataFrame
        The forecasts as his program makes them, with one column for each model.
    as_written : DataFrame
        The same by the equations on his slides. They differ for SAV AR and AS AR.
    chosen : DataFrame
        For each factor model as run, the ``Components`` and ``Lags`` that validation chose.
    unsound : dict of int
        For each CAViaR model, the number of daily fits that were explosive. They are used like the
        rest, and no warning is given.
    """

    level: float
    returns: pd.Series
    as_run: pd.DataFrame
    as_written: pd.DataFrame
    chosen: pd.DataFrame
    unsound: dict[str, int] = field(default_factory=dict)

    def scores(self, forecasts: pd.DataFrame) -> pd.DataFrame:
        """Score forecasts of the test days by his two measures.

        Parameters
        ----------
        forecasts : DataFrame
            One column for each model, such as ``as_run`` or ``as_written``.

        Returns
        -------
        DataFrame
            One row for each model. ``Loss`` is the summed check loss of decimal returns, and
            ``Violations`` the violation rate.
        """
        with alerts.unreported(alerts.InputWarning):  # as run, SAV AR strays into the wrong tail
            loss = check_loss(self.returns, forecasts, self.level).sum() / 100
            rate = forecasts.apply(lambda q: violations(self.returns, q, self.level).mean())
        return pd.DataFrame({"Loss": loss, "Violations": rate})


def sample(returns: Any, year: int) -> Any:
    """Select his sample for a test year: five years of prices, to 30 December.

    Parameters
    ----------
    returns : Series or DataFrame
        Daily returns by date.
    year : int
        The test year, which is the last of the five.

    Returns
    -------
    Series or DataFrame
        The returns between those prices.

    Examples
    --------
    >>> import tailquant as tq
    >>> from tailquant.studies import moen
    >>> days = moen.sample(tq.data.returns("SPY"), 2008).index
    >>> print(days[0].date(), days[-1].date())
    2004-01-05 2008-12-30
    """
    return returns.loc[f"{year - 4}" : f"{year}-12-30"].iloc[1:]


def refitted_daily(
    model: CAViaR, returns: pd.Series, days: int = TEST_DAYS, exog: Any = None
) -> tuple[pd.Series, int]:
    """Forecasts of the last days from daily fits to a rolling window, and how many are unsound."""
    # The count is returned, and his G is too small for the returns' units.
    with alerts.unreported(alerts.ConvergenceWarning, alerts.SizeWarning):
        fits = rolling_fit(model, returns, len(returns) - days, exog=exog, progress=False)
    return fits.forecast, int((~fits.converged).sum())


def _split(returns: pd.Series, funds: pd.DataFrame) -> tuple[pd.Series, pd.Series, pd.DataFrame]:
    """The factor models' returns to fit and to forecast, and the funds on those days."""
    complete, ahead = funds.reindex(returns.index).notna().all(axis=1), returns.iloc[-TEST_DAYS:]
    days = returns.index[complete | returns.index.isin(ahead.index)]
    funds = over_holidays(funds, returns.index, changes=True).loc[days]
    return hold_out(returns[days], TEST_DAYS), ahead, funds


def without_funds(returns: pd.Series, funds: pd.DataFrame, level: float) -> pd.DataFrame:
    """No AR and SAV AR without the funds: a constant, and the absolute lags alone."""
    past, test, funds = _split(returns, funds)
    return pd.DataFrame(
        {
            name: _WithoutFunds(level, spec, 1).fit(past, funds).forecast(test, funds)
            for name, spec in {"Constant": "none", "Lags alone": "sav"}.items()
        }
    )


def run(returns: pd.Series, funds: pd.DataFrame, level: float, like: Run | None = None) -> Run:
    """Forecast the last 250 returns by his eight models, as run and as written.

    Parameters
    ----------
    returns : Series
        Daily percent log returns, as from :func:`sample`.
    funds : DataFrame
        The returns whose principal components the factor models use, with one column for each fund.
        As in his program, they are fitted to the days on which it has no gap. In the test, a fund's
        return on its holiday is 0. For a market that closes later, pass the prices through
        :func:`tailquant.align` first.
    level : float
        The quantile's probability, in (0, 1).
    like : Run, optional
        A run on the same returns and level with other funds. Its CAViaR forecasts are then reused.

    Returns
    -------
    Run
        The test days' returns and each model's forecasts.

    References
    ----------
    Moen (2021). Multivariate CAViaR: an insightful approach to risk modeling. *Slides on an M.S.
    thesis, University of Chicago*.

    Moen (2021). CAViaR_MS_thesis. *The R sources of the thesis and slides*.

    Examples
    --------
    >>> import tailquant as tq
    >>> from tailquant.studies import moen
    >>> returns = moen.sample(tq.data.returns("SPY"), 2008)
    >>> run = moen.run(returns, tq.data.sector_returns(), 0.01)
    >>> run.scores(run.as_written).loc[["No AR", "SAV"], "Loss"].round(2).to_dict()
    {'No AR': 0.91, 'SAV': 0.23}
    """
    past, test, funds = _split(returns, funds)
    if like is not None and (like.level != level or not like.returns.equals(test)):
        raise ValueError("like must be a run on the same returns and level. Leave it out.")
    written, ran, chosen = {}, {}, {}
    for name, spec in MULTIVARIATE.items():
        components = range(1, funds.shape[1] + 1)
        fit: Any = _AsWritten(level, spec, components).fit(past, funds)
        written[name] = ran[name] = fit.forecast(test, funds)
        if name in CHANGED:
            fit = _AsRun(level, spec, components).fit(past, funds)
            ran[name] = fit.forecast(test, funds)
        chosen[name] = {"Components": fit.components, "Lags": fit.lags}
    unsound = {} if like is None else like.unsound
    for name, spec in UNIVARIATE.items():
        if like is None:
            model = Adaptive(level) if spec == "adaptive" else CAViaR(spec, level)
            ran[name], unsound[name] = refitted_daily(model, returns.iloc[1:])
        else:
            ran[name] = like.as_run[name]
        written[name] = ran[name]
    sizes = pd.DataFrame(chosen).T
    return Run(level, test, pd.DataFrame(ran), pd.DataFrame(written), sizes, unsound)
