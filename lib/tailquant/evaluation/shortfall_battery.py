"""All the backtests of expected shortfall in one table."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtr

from tailquant._types import Floats
from tailquant.core import checks
from tailquant.evaluation import overlap, tail_samples
from tailquant.evaluation import shortfall_statistics as statistics
from tailquant.evaluation.shortfall import (
    Pair,
    beside,
    read_deeper,
    read_pair,
    read_ranks,
    read_volatility,
)
from tailquant.evaluation.tail_samples import Violations

_MANY = 100  # expected violations, from which the published p-values are tolerable
_NEEDS = {
    "standardised_residuals": "volatility=",
    "general_calibration": "volatility=",
    "cumulative": "ranks=",
    "cumulative_independence": "ranks=",
    "multinomial": "ranks= or deeper=",
}
_ALWAYS = ("z1", "z2", "residuals", "calibration")


class _Test(NamedTuple):
    """A statistic, the sample to compute it on, and how to judge it."""

    statistic: Callable[[Pair, Violations], Floats]
    sample: Violations
    rejects: str  # "low", "high" or "both"
    published: Callable[[float], float] | None = None  # the large-sample p-value
    df: float = np.nan
    note: str = ""


def _share(as_bad: Any, draws: Floats) -> float:
    """A Monte Carlo p-value, which counts the sample itself, and no undefined draw."""
    valid = np.count_nonzero(~np.isnan(draws))
    return (1 + np.count_nonzero(as_bad)) / (1 + valid) if valid else np.nan


def _simulated_p_value(value: float, draws: Floats, rejects: str) -> float:
    tie = 1e-7 * (1 + abs(value))
    low, high = _share(draws <= value + tie, draws), _share(draws >= value - tie, draws)
    return {"low": low, "high": high, "both": min(2 * min(low, high), 1.0)}[rejects]


def _forecast_tests(
    pair: Pair, volatility: Floats | None, one_sided: bool, draws: int, seed: int
) -> dict[str, _Test]:
    """The tests that look at the sizes of the returns."""
    seen, n = tail_samples.observed(pair), len(pair.r)
    side = "one-sided" if one_sided else ""

    def residuals(scale: Floats) -> _Test:
        def bootstrap(t: float) -> float:
            others = statistics.residual_bootstrap(pair, seen, scale, draws, seed)
            return _share(others <= t if one_sided else np.abs(others) >= abs(t), others)

        statistic = partial(statistics.residual_t, scale=scale)
        return _Test(statistic, seen, "low" if one_sided else "both", bootstrap, note=side)

    def calibration(scale: Floats | None) -> _Test:
        if one_sided:
            hommel = partial(statistics.hommel, moments=2 if scale is None else 4)
            statistic = partial(statistics.one_sided_calibration, volatility=scale)
            return _Test(statistic, seen, "high", hommel, note=side)
        if scale is None:
            return _Test(statistics.calibration, seen, "high", partial(chdtrc, 2), 2)
        statistic = partial(statistics.general_calibration, volatility=scale)
        return _Test(statistic, seen, "high", partial(chdtrc, 1), 1)

    count = f"{seen.day.size:,} in {n:,} days; {n * pair.p:,.1f} expected"
    tests = {
        "z1": _Test(statistics.z1, seen, "low", note="one-sided"),
        "z2": _Test(statistics.z2, seen, "low", note=f"{count}; one-sided"),
        "residuals": residuals(np.ones(n)),
        "calibration": calibration(None),
    }
    if volatility is not None:
        tests["standardised_residuals"] = residuals(volatility)
        tests["general_calibration"] = calibration(volatility)
    return tests


def _rank_tests(pair: Pair, ranks: Floats, one_sided: bool) -> dict[str, _Test]:
    """The tests that look only at where the returns fell in the forecast distribution."""
    seen = tail_samples.observed(pair, ranks)
    return {
        "cumulative": _Test(
            statistics.cumulative, seen, "high", lambda z: ndtr(-z), note="one-sided"
        )
        if one_sided
        else _Test(statistics.cumulative, seen, "both", lambda z: 2 * ndtr(-abs(z))),
        "cumulative_independence": _Test(
            statistics.cumulative_independence, seen, "high", partial(chdtrc, 1), 1
        ),
        "multinomial": _multinomial(pair, ranks, pair.p * np.array([1, 0.75, 0.5, 0.25])),
    }


def _multinomial(pair: Pair, ranks: Floats, tails: Floats) -> _Test:
    df, statistic = (
        statistics.nass_df(len(ranks), tails),
        partial(statistics.multinomial, tails=tails),
    )
    return _Test(statistic, tail_samples.observed(pair, ranks), "high", partial(chdtrc, df), df)


def _select(available: dict[str, _Test], names: Sequence[str] | None) -> dict[str, _Test]:
    names = list(available) if names is None else [names] if isinstance(names, str) else names
    for name in names:
        if checks.check_choice(name, "A test's name", (*_ALWAYS, *_NEEDS)) not in available:
            raise ValueError(
                f"The test {name} needs more than a VaR and an ES. Pass {_NEEDS[name]}."
            )
    return {name: available[name] for name in names}


def backtest_shortfall(
    returns: Any,
    var: Any,
    shortfall: Any,
    level: float,
    *,
    volatility: Any = None,
    ranks: Any = None,
    deeper: Mapping[float, Any] | pd.DataFrame | None = None,
    tests: Sequence[str] | None = None,
    significance: float = 0.05,
    one_sided: bool = False,
    method: str = "auto",
    simulations: int = 5000,
    seed: int = 0,
    horizon: int = 1,
) -> pd.DataFrame:
    """Test whether forecasts of VaR and expected shortfall are right together.

    The first four tests need nothing more. The others run if you give what they need.

    =======================  =================================================================
    z1                       Acerbi and Szekely: are violations deeper than the ES? Negative
                             if so. One-sided, and blind to the number of violations.
    z2                       The same, for violations that are too deep or too many.
    residuals                McNeil and Frey: is return minus ES zero, on average, on the days
                             of a violation? Negative if the ES is too small.
    calibration              Nolde and Ziegel's simple test of the count and depth together.
    standardised_residuals   ``residuals``, each over its day's ``volatility``.
    general_calibration      Their general test, which uses the ``volatility``.
    cumulative               Du and Escanciano's unconditional test, on the ``ranks``. Positive
                             if the tail is too full.
    cumulative_independence  Their conditional test, at one lag.
    multinomial              Kratz, Lok and McNeil's counts between several VaRs, with Nass's
                             correction: those of ``deeper``, or four slices of the ``ranks``.
    =======================  =================================================================

    Parameters
    ----------
    returns : Series
        The daily returns, oldest first. They may start before the forecasts and end after them.
    var : Series or float
        The VaR forecasts, as signed quantiles in the units of the returns.
    shortfall : Series or float
        The signed expected shortfall forecasts, on the same dates. Each must be at or beyond its
        VaR: negative in the left tail and positive in the right.
    level : float
        The quantile's probability, in (0, 1): 0.01 for the 99% VaR of a long position, and 0.99 for
        that of a short one.
    volatility : Series, optional
        Each day's forecast of the standard deviation.
    ranks : Series, optional
        Each day's forecast distribution function at that day's return, for either tail.
    deeper : dict or DataFrame, optional
        The same model's VaR forecasts at levels further into the tail, by level.
    tests : list of str, optional
        The names of the tests to run, from the table above. By default all that can run do.
    significance : float, default 0.05
        The significance level, in (0, 1). A test rejects when its p-value is at or below this.
    one_sided : bool, default False
        Make the tests of residuals and ``cumulative`` look only for too much risk. The calibration
        tests take the form that R's ``esback`` gives them, with Hommel's correction. It rejects an
        ES that is too small, but also a VaR with too *few* violations.
    method : {"auto", "simulation", "asymptotic"}, default "auto"
        ``"simulation"`` draws returns for which the forecasts are right. Beyond the VaR they have
        the shape of the centred Student t with the forecasts' typical ratio of ES to VaR, so a true
        tail of a very different shape distorts the p-values, except those from ranks and counts.
        ``"asymptotic"`` uses the published large-sample laws, and a bootstrap for the residuals.
        They assume no shape, but reject far too often in short samples. ``"auto"`` takes them for
        residuals and calibration if 100 or more violations are expected, and otherwise simulates.
        Even with 100, ``calibration`` at 5% rejects about 8% of correct fat-tailed forecasts.
        ``z1`` and ``z2`` are always simulated.
    simulations : int, default 5000
        The number of draws in the simulation or bootstrap, at least 100.
    seed : int, default 0
        The seed of those draws.
    horizon : int, default 1
        The days that each forecast covers, treated as in :func:`backtest`. Pass the daily returns
        whatever the horizon. ``volatility``, ``ranks`` and ``deeper`` are those of the sums.

    Returns
    -------
    DataFrame
        One row for each test, with the columns ``statistic``, ``df`` (degrees of freedom),
        ``p_value``, ``reject`` and ``note``. A test that has too few violations to work on has a
        NaN statistic, does not reject, and says why.

    References
    ----------
    Acerbi and Székely (2014). Backtesting expected shortfall. *Risk*.

    McNeil and Frey (2000). Estimation of tail-related risk measures for heteroscedastic financial
    time series: an extreme value approach. *Journal of Empirical Finance*.

    Nolde and Ziegel (2017). Elicitability and backtesting: perspectives for banking regulation.
    *The Annals of Applied Statistics*.

    Du and Escanciano (2017). Backtesting expected shortfall: accounting for tail risk. *Management
    Science*.

    Kratz, Lok and McNeil (2018). Multinomial VaR backtests: a simple implicit approach to
    backtesting expected shortfall. *Journal of Banking & Finance*.

    Examples
    --------
    RiskMetrics assumes normal tails, and its expected shortfall is too small.

    >>> import tailquant as tq
    >>> returns = tq.data.returns("SP500")["2010":"2019"]
    >>> run = tq.rolling_fit(tq.model("riskmetrics", 0.025), returns, refit=250)
    >>> table = tq.backtest_shortfall(returns, run.forecast, run.shortfall, 0.025)
    >>> table.loc[["z1", "z2"], ["statistic", "reject"]].round(2)
          statistic  reject
    test
    z1        -0.35    True
    z2        -0.81    True
    """
    pair = read_pair(returns, var, shortfall, level, horizon)
    checks.check_fraction(significance, "significance", 0.05)
    checks.check_choice(method, "method", ("auto", "simulation", "asymptotic"))
    checks.check_count(simulations, "simulations", 100)
    one_sided = checks.check_flag(one_sided, "one_sided")
    if horizon > 1:
        side = 1 if level <= 0.5 else -1

        def on(rows: slice) -> pd.DataFrame:
            def part(data: Any, name: str) -> Floats | None:
                return None if data is None else beside(data, pair.dates, name, horizon)[rows]

            further = deeper
            if isinstance(deeper, Mapping | pd.DataFrame):
                further = {key: part(q, "deeper") for key, q in deeper.items()}
            return backtest_shortfall(
                side * pair.r[rows],
                side * pair.q[rows],
                side * pair.e[rows],
                level,
                volatility=part(volatility, "volatility"),
                ranks=part(ranks, "ranks"),
                deeper=further,
                tests=tests,
                one_sided=one_sided,
                method=method,
                simulations=max(simulations, 200 * horizon),
                seed=seed,
            )

        return overlap.combine(on, len(pair.r), horizon, significance)
    scale = None if volatility is None else read_volatility(volatility, pair)
    available = _forecast_tests(pair, scale, one_sided, simulations, seed)
    count, expected = int(pair.hits.sum()), round(len(pair.r) * pair.p, 6)
    published = set(available) if method == "auto" and expected >= _MANY and count > 1 else set()
    if ranks is not None:
        available |= _rank_tests(pair, read_ranks(ranks, pair, level), one_sided)
    if deeper is not None:
        available["multinomial"] = _multinomial(pair, *read_deeper(deeper, pair, level))
    chosen = _select(available, tests)

    draws: dict[str, list[Floats]] = {
        name: []
        for name, test in chosen.items()
        if test.published is None or not (method == "asymptotic" or name in published)
    }
    if draws:
        for batch in tail_samples.simulated(pair, tail_samples.implied_df(pair), simulations, seed):
            for name, values in draws.items():
                values.append(chosen[name].statistic(pair, batch))

    rows = []
    for name, test in chosen.items():
        value, p_value, remark = float(test.statistic(pair, test.sample)[0]), np.nan, ""
        if name in draws:
            p_value = _simulated_p_value(value, np.concatenate(draws[name]), test.rejects)
            remark = f"p-value from {simulations:,} simulations"
        elif test.published and not np.isnan(value) and (count > 1 or "calibration" not in name):
            p_value = test.published(value)
            remark = "large-sample p-value" + (", unreliable here" if expected < _MANY else "")
        if np.isnan(value) or np.isnan(p_value):
            few = {0: "no violations", 1: "only one violation"}
            reason = few.get(test.sample.day.size, "the residuals have no spread")
            rows.append((np.nan, np.nan, np.nan, False, f"not defined: {reason}"))
        else:
            note = "; ".join(filter(None, [test.note, remark]))
            rows.append(
                (value, float(test.df), float(p_value), bool(p_value <= significance), note)
            )
    columns = ["statistic", "df", "p_value", "reject", "note"]
    return pd.DataFrame(rows, index=pd.Index(list(chosen), name="test"), columns=columns)
