"""All the backtests in one table."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from tailquant._types import Bools, Floats
from tailquant.core import checks
from tailquant.evaluation import coverage, durations, dynamic, overlap
from tailquant.evaluation.coverage import Outcome
from tailquant.evaluation.hits import line_up, violated

Test = Callable[[Bools, float], Outcome]

_TESTS: dict[str, Test] = {
    "binomial": coverage.binomial,
    "traffic_light": coverage.traffic_light,
    "pof": coverage.pof,
    "tuff": durations.tuff,
    "cci": coverage.cci,
    "cc": coverage.cc,
    "tbfi": durations.tbfi,
    "tbf": durations.tbf,
    "duration": durations.weibull,
}
# For these three the chi-squared law is wrong even in the limit, and worse as the sample grows.
_OVERSIZED = ("tbfi", "tbf", "duration")
# These ask only when the violations came, so their null hypothesis leaves the rate free.
_INDEPENDENCE = ("cci", "tbfi", "duration")
_FEW_VIOLATIONS = 20  # with fewer expected, DQ's true size is well above its nominal one
_ENOUGH = 10  # simulations that score as badly as an interleaved series, after which they stop


def _instruments(choices: Any, forecast: pd.Series, lags: int) -> Floats:
    if isinstance(choices, str | pd.Series | pd.DataFrame | np.ndarray):
        choices = [choices]
    columns: list[Any] = [np.empty((len(forecast), 0))]
    for choice in choices:
        if isinstance(choice, str):
            checks.check_choice(choice, "A named instrument", ("constant", "forecast"))
            columns.append(np.ones(len(forecast)) if choice == "constant" else forecast)
        else:
            columns.append(checks.rows_on(choice, forecast.index, "dq_instruments"))
    if len(columns) == 1 and lags == 0:
        raise ValueError("The DQ test needs an instrument. Give dq_instruments or dq_lags.")
    return np.column_stack(columns)


def _simulated_p_value(
    test: Test,
    hits: Bools,
    p: float,
    simulations: int,
    seed: int,
    *,
    given_count: bool,
    enough: int | None = None,
) -> tuple[float, str]:
    """The share of simulated series that score as badly, counting ties and the sample itself.

    Given their count, independent violations are equally likely in any order, whatever their rate.
    It may stop once ``enough`` series score as badly, and their share is then a valid p-value.
    """
    rng, observed = np.random.default_rng(seed), test(hits, p).statistic

    def draw() -> Bools:
        return rng.permutation(hits) if given_count else rng.random(len(hits)) < p

    as_bad = made = 0
    for _ in range(simulations):
        statistic = test(draw(), p).statistic
        made += not np.isnan(statistic)
        as_bad += bool(statistic >= observed - 1e-9 * (1 + observed))
        if as_bad == enough:
            break
    share = as_bad / made if as_bad == enough else (1 + as_bad) / (1 + made)
    return share, f"p-value from {made:,} simulations"


def _overlapping(
    name: str, tests: list[Test], series: list[Bools], p: float, simulations: int, seed: int
) -> Outcome:
    """A test's outcome on the worst of the interleaved series, with Bonferroni's p-value.

    That multiplies a p-value far in the tail, where no chi-squared law can be trusted. So the law
    only picks the series, whose p-value is then simulated. A wrong pick can only raise the result.
    """
    if name == "traffic_light":
        return coverage.undefined("Basel's zones are for one-day forecasts")
    outcomes = [test(hits, p) for test, hits in zip(tests, series, strict=True)]
    rough = [chdtrc(o.df, o.statistic) if o.p_value is None else o.p_value for o in outcomes]
    if np.isnan(rough).all():
        return outcomes[0]
    first, horizon = int(np.nanargmin(rough)), len(series)
    statistic, df, note, p_value, _ = outcomes[first]
    if p_value is None:
        draws, given_count = max(simulations, 100 * horizon - 1), name in _INDEPENDENCE
        p_value, remark = _simulated_p_value(
            tests[first], series[first], p, draws, seed, given_count=given_count, enough=_ENOUGH
        )
        note = "; ".join(filter(None, [note, remark]))
    p_value, note = overlap.bonferroni(p_value, first, horizon, note)
    return Outcome(statistic, df, note, p_value)


def run_tests(
    names: Sequence[str],
    hits: Bools,
    p: float,
    known: Floats,
    horizon: int,
    simulations: int,
    lags: int = 4,
    significance: float = 0.05,
    seed: int = 0,
) -> list[tuple[float, float, float, bool, str]]:
    """The rows of :func:`backtest`, from checked violations and DQ's ``known`` instruments."""
    available: dict[str, Test] = {**_TESTS, "dq": partial(dynamic.dq, known=known, lags=lags)}
    rows = []
    for name in names:
        test = available[checks.check_choice(name, "A test's name", tuple(available))]
        if horizon == 1:
            outcome = test(hits, p)
        else:
            parts = overlap.interleaved(len(hits), horizon)
            each = [partial(test, known=known[i]) if name == "dq" else test for i in parts]  # type: ignore[call-arg]
            outcome = _overlapping(name, each, [hits[i] for i in parts], p, simulations, seed)
        statistic, df, note, p_value, reject = outcome
        remark = ""
        if np.isnan(statistic):
            p_value = np.nan
        elif p_value is None and simulations:
            p_value, remark = _simulated_p_value(
                test, hits, p, simulations, seed, given_count=name in _INDEPENDENCE
            )
        elif p_value is None:
            p_value = chdtrc(df, statistic)
            if name in _OVERSIZED or (name == "dq" and round(len(hits) * p, 6) < _FEW_VIOLATIONS):
                remark = "rejects too often without simulations"
        reject = bool(p_value <= significance) if reject is None else reject
        note = "; ".join(filter(None, [note, remark]))
        rows.append((float(statistic), float(df), float(p_value), reject, note))
    return rows


def backtest(
    returns: Any,
    forecast: Any,
    level: float,
    *,
    tests: Sequence[str] | None = None,
    significance: float = 0.05,
    dq_lags: int = 4,
    dq_instruments: Any = ("constant", "forecast"),
    simulations: int = 0,
    seed: int = 0,
    horizon: int = 1,
) -> pd.DataFrame:
    """Test whether VaR forecasts are violated as often as they should be, and unpredictably.

    =============  ==========================================================================
    binomial       The exact two-sided test of the count of violations.
    traffic_light  Basel's zone, in ``note``. The p-value is one-sided; only red rejects.
    pof            Kupiec's proportion of failures.
    tuff           Kupiec's time until first failure.
    cci            Christoffersen's independence of consecutive days.
    cc             Conditional coverage: ``pof`` plus ``cci``.
    tbfi           Haas's time between failures, a test of independence.
    tbf            ``pof`` plus ``tbfi``.
    duration       Christoffersen and Pelletier's Weibull test of waits without memory.
    dq             Engle and Manganelli's dynamic quantile test, in its out-of-sample form.
    =============  ==========================================================================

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
    tests : list of str, optional
        The names of the tests to run, from the table above. By default all are run.
    significance : float, default 0.05
        The significance level, in (0, 1). A test rejects when its p-value is at or below this.
    dq_lags : int, default 4
        The number of lagged violations among the instruments of the DQ test, at least 0.
    dq_instruments : list, default ("constant", "forecast")
        Its other instruments: ``"constant"``, ``"forecast"``, and any Series or DataFrames. These
        are not lagged, so their row dated t must be known before day t.
    simulations : int, default 0
        If positive, replace the chi-squared p-values with Monte Carlo ones from so many series of
        independent violations. For ``cci``, ``tbfi`` and ``duration`` these are the observed ones
        shuffled, so that a wrong rate is not taken for dependence, as it is by the chi-squared
        p-value of ``tbfi``. Ties count against rejection. DQ holds the forecasts fixed, so its
        p-value is approximate where they react to past violations. ``tbf`` grows with the count, so
        its simulated p-value cannot detect too few violations.
    seed : int, default 0
        The seed of the simulations.
    horizon : int, default 1
        The days that each forecast covers. Pass the daily returns whatever the horizon. Above 1,
        each test is run on the ``horizon`` series of forecasts that do not overlap. The row is that
        of the worst, with its p-value times ``horizon``. That is conservative, and no p-value is
        from the chi-squared distribution. There is then no traffic light.

    Returns
    -------
    DataFrame
        One row for each test, with the columns ``statistic``, ``df`` (degrees of freedom),
        ``p_value``, ``reject`` and ``note``. A test that the violations cannot support has a NaN
        statistic, does not reject, and says why.

    References
    ----------
    Kupiec (1995). Techniques for verifying the accuracy of risk measurement models. *The Journal of
    Derivatives*.

    Basel Committee on Banking Supervision (1996). Supervisory framework for the use of
    “backtesting” in conjunction with the internal models approach to market risk capital
    requirements. *Bank for International Settlements*.

    Christoffersen (1998). Evaluating interval forecasts. *International Economic Review*.

    Haas (2001). New methods in backtesting. *Research Center caesar, Bonn*.

    Christoffersen and Pelletier (2004). Backtesting Value-at-Risk: a duration-based approach.
    *Journal of Financial Econometrics*.

    Engle and Manganelli (2004). CAViaR: conditional autoregressive value at risk by regression
    quantiles. *Journal of Business & Economic Statistics*.

    Dufour (2006). Monte Carlo tests with nuisance parameters: a general approach to finite-sample
    inference and nonstandard asymptotics. *Journal of Econometrics*.

    Examples
    --------
    >>> import tailquant as tq
    >>> returns = tq.data.returns("SP500")["2000":"2019"]
    >>> forecast = tq.rolling_forecast(tq.model("riskmetrics", 0.01), returns, refit=250)
    >>> table = tq.backtest(returns, forecast, 0.01)
    >>> table.loc[["pof", "cci", "dq"], ["statistic", "p_value", "reject"]].round(2)
          statistic  p_value  reject
    test
    pof       52.52     0.00    True
    cci        1.27     0.26   False
    dq       135.14     0.00    True
    """
    series, quantiles = line_up(returns, forecast, level, horizon)
    checks.check_fraction(significance, "significance", 0.05)
    checks.check_count(simulations, "simulations", 0)
    lags = checks.check_count(dq_lags, "dq_lags", 0)
    known = _instruments(dq_instruments, quantiles, lags)
    names = [*_TESTS, "dq"] if tests is None else [tests] if isinstance(tests, str) else tests
    hits, p = violated(series.to_numpy(), quantiles.to_numpy(), level), min(level, 1 - level)
    rows = run_tests(names, hits, p, known, horizon, simulations, lags, significance, seed)
    columns = ["statistic", "df", "p_value", "reject", "note"]
    return pd.DataFrame(rows, index=pd.Index(names, name="test"), columns=columns)
