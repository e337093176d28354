"""Alvik (2016): three quantile regressions on volatility against three standard VaR models.

He backtests in sample, at four levels, with Kupiec's test and Christoffersen's test of conditional
coverage. :func:`run` does that on any assets, and repeats it on the same days under other designs.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import chdtrc
from scipy.stats import norm

from tailquant.core import alerts, checks
from tailquant.evaluation import coverage, diagnose, diebold_mariano, dynamic
from tailquant.evaluation.hits import violated
from tailquant.solvers.linear import pinball
from tailquant.studies._frames import Runs
from tailquant.studies.alvik.designs import (
    DESIGNS,
    LEVELS,
    MODELS,
    MONTH,
    NORMAL_GARCH,
    WINDOW,
    forecast,
)

START, END = "1999-12-02", "2015-12-31"  # the returns of his prices, which start a day earlier


@dataclass(frozen=True)
class Study:
    """The result of :func:`run`.

    Attributes
    ----------
    samples : dict of Series
        Each asset's returns. All but the first 20 are its test days.
    forecasts : dict of DataFrame
        By design (as in :func:`run`), asset and level: a column a model.
    tests : DataFrame
        By design, asset, level and model: the violation ``rate``, the mean check ``loss``, whether
        ``POF``, ``CC`` and ``DQ`` were passed, and their statistics (``POF statistic``, ...).
    fits : DataFrame
        By design: how many ``Fits`` were made, of GARCH and of the regressions, and how many of
        them were ``Unsound``.
    """

    samples: dict[str, pd.Series]
    forecasts: dict[tuple[str, str, float], pd.DataFrame]
    tests: pd.DataFrame
    fits: pd.DataFrame = field(default_factory=pd.DataFrame)

    def _tests_of(self, design: str) -> pd.DataFrame:
        return Runs(iter(self.tests.groupby("design")))[design].droplevel("design")

    def pass_rates(self, *by: str) -> pd.Series:
        """Compute the percentage of his two tests, POF and CC, that were passed.

        Parameters
        ----------
        *by : {"design", "asset", "level", "model"}
            One or more names to group by, as in ``pass_rates("design", "model")``.

        Returns
        -------
        Series
            The percentage in each group.
        """
        passed = self.tests[["POF", "CC"]].mean(axis=1)
        return 100 * passed.groupby(list(by), sort=False).mean().rename("passed")

    def losses(self, design: str, asset: str, level: float) -> pd.DataFrame:
        """Compute each model's daily check loss in one case.

        Parameters
        ----------
        design : str
            One of the designs that were run, such as ``"out of sample"``.
        asset : str
            One of the assets that were run.
        level : {0.01, 0.05, 0.95, 0.99}
            The quantile's probability.

        Returns
        -------
        DataFrame
            One row for each test day, and one column for each model.
        """
        frame = self.forecasts[design, asset, level]
        errors = self.samples[asset].to_numpy()[MONTH:, None] - frame.to_numpy()
        return pd.DataFrame(pinball(errors, level), frame.index, frame.columns)

    def relative_loss(self, design: str) -> pd.DataFrame:
        """Divide each model's check loss by that of HAR-QR, and average over the assets.

        Parameters
        ----------
        design : str
            One of the designs that were run, such as ``"out of sample"``.

        Returns
        -------
        DataFrame
            One row for each model, and one column for each level. Below 1 is better than HAR-QR.
        """
        loss = self._tests_of(design)["loss"].unstack("model")
        return loss.div(loss["HAR-QR"], axis=0).groupby("level").mean().T.loc[MODELS]

    def against_har(self, design: str) -> pd.DataFrame:
        """Count the cases in which each rival's loss is below HAR-QR's, or above it.

        A case is an asset at a level. Significance is by the Diebold-Mariano test at 5%.

        Parameters
        ----------
        design : str
            One of the designs that were run, such as ``"out of sample"``.

        Returns
        -------
        DataFrame
            One row for each rival, with the columns ``Lower``, ``Significantly lower``, ``Higher``
            and ``Significantly higher``.
        """
        keys = self._tests_of(design).index.droplevel("model").unique()
        cases = [self.losses(design, *key) for key in keys]
        rows = {}
        for rival in (name for name in MODELS if name != "HAR-QR"):
            test = pd.DataFrame([diebold_mariano(loss[rival], loss["HAR-QR"]) for loss in cases])
            lower, significant = test["difference"] < 0, test["p_value"] < 0.05
            rows[rival] = {
                "Lower": lower.sum(),
                "Significantly lower": (lower & significant).sum(),
                "Higher": (~lower).sum(),
                "Significantly higher": (~lower & significant).sum(),
            }
        return pd.DataFrame(rows).T


def score(returns: pd.Series, quantiles: pd.Series, level: float) -> dict[str, float]:
    """One row of :attr:`Study.tests`, for quantiles of the last days of the returns.

    The tests are those of :func:`tailquant.backtest`, without its checks of the input.
    """
    y, q = returns.to_numpy()[-len(quantiles) :], quantiles.to_numpy()
    hits, p = violated(y, q, level), min(level, 1 - level)
    tests = {
        "POF": coverage.pof(hits, p),
        "CC": coverage.cc(hits, p),
        "DQ": dynamic.dq(hits, p, np.column_stack([np.ones(len(q)), q]), lags=4),
    }
    return {
        "rate": float(hits.mean()),
        "loss": float(pinball(y - q, level).mean()),
        **{name: bool(chdtrc(test.df, test.statistic) > 0.05) for name, test in tests.items()},
        **{f"{name} statistic": test.statistic for name, test in tests.items()},
    }


def with_window(returns: pd.Series, asset: str, start: str, end: str) -> pd.Series:
    """An asset's test days, with exactly one window of earlier returns."""
    returns = checks.check_returns(returns).loc[:end]
    first = max(checks.first_row_from(returns.index, start, "start") + MONTH, WINDOW)
    if len(returns) - first < 100:
        raise ValueError(
            f"{asset} needs 100 test days from {start} to {end}, after {WINDOW} earlier returns, "
            f"but has {max(len(returns) - first, 0)}. Use a longer series or other dates."
        )
    return returns.iloc[first - WINDOW :]


def run(
    returns: Mapping[str, pd.Series],
    start: str = START,
    end: str = END,
    refit: int = 20,
    *,
    designs: Sequence[str] = ("in sample", "out of sample"),
) -> Study:
    """Backtest his six models at four levels, on the same days under each design.

    Parameters
    ----------
    returns : mapping of str to Series
        Each asset's daily percent log returns. Include the 1,000 days before ``start``: a series
        that lacks them is tested only from its 1,001st day. In a DataFrame, NaN marks a holiday.
    start : str, default "1999-12-02"
        The first date of the sample. The test days leave out its first 20.
    end : str, default "2015-12-31"
        The last date of the sample.
    refit : int, default 20
        The days that each fit serves, in every design but his.
    designs : list of str, default ("in sample", "out of sample")
        The days that are fitted. ``"in sample"``, his design: all the test days. ``"held out"``:
        all but those that the regression serves, which is a control and not a forecast.
        ``"expanding"``: all earlier days, from 1,000 before the first test day.
        ``"out of sample"``: the last 1,000 days.

    Returns
    -------
    Study
        The forecasts and their tests, by design, asset, level and model.

    References
    ----------
    Alvik (2016). Value-at-Risk forecasting with different quantile regression models. *Norwegian
    University of Life Sciences*.

    Examples
    --------
    >>> import tailquant as tq
    >>> from tailquant.studies import alvik
    >>> study = alvik.run({"S&P 500": tq.data.returns("SP500")}, designs=["in sample"])
    >>> study.relative_loss("in sample").loc["HS"].round(2).to_dict()
    {0.01: 1.49, 0.05: 1.23, 0.95: 1.3, 0.99: 1.7}
    """
    refit = checks.check_count(refit, "refit")
    if len(returns.keys()) == 0:
        raise ValueError("returns holds no asset. Pass, for example, {'S&P 500': series}.")
    if isinstance(designs, str) or len(designs) == 0:
        raise ValueError(f"designs must be a list from {list(DESIGNS)}, but is {designs!r}.")
    for design in designs:
        checks.check_choice(design, "Each design", tuple(DESIGNS))
    samples: dict[str, pd.Series] = {}
    forecasts = Runs()
    fits = pd.DataFrame(0, list(dict.fromkeys(designs)), ["Fits", "Unsound"])
    for asset, series in returns.items():
        own = series.dropna() if isinstance(returns, pd.DataFrame) else series
        history = with_window(own, asset, start, end)
        samples[asset] = history.iloc[WINDOW - MONTH :]
        if "held out" in designs and 2 * refit > len(history) - WINDOW:
            raise ValueError(
                f"refit must be at most half of {asset}'s {len(history) - WINDOW} test days, to "
                f"hold that many out, but is {refit}. Use a smaller one."
            )
        for design in fits.index:
            frames, sound = forecast(history, design, refit)
            forecasts |= {(design, asset, level): frame for level, frame in frames.items()}
            fits.loc[design] += [len(sound), sound.count(False)]
    if unsound := fits["Unsound"].sum():
        alerts.warn(
            f"{unsound} of {fits['Fits'].sum()} fits are unsound, and were used all the same. "
            "Study.fits counts them by design. Look for outliers and stale prices.",
            alerts.ConvergenceWarning,
        )
    scores = {
        (design, asset, level, model): score(samples[asset], frame[model], level)
        for (design, asset, level), frame in forecasts.items()
        for model in MODELS
    }
    index = pd.MultiIndex.from_tuples(scores, names=["design", "asset", "level", "model"])
    return Study(samples, forecasts, pd.DataFrame(scores.values(), index), fits)


def describe(returns: pd.Series) -> pd.Series:
    """One column of his Table 1. Skewness and kurtosis have the usual small-sample corrections.

    Parameters
    ----------
    returns : Series
        One asset's daily percent log returns.

    Returns
    -------
    Series
        The number of observations, the extremes, four moments, and the Jarque-Bera, ARCH-LM,
        Breusch-Godfrey and ADF statistics, with p-values for the first three.

    Examples
    --------
    >>> import tailquant as tq
    >>> from tailquant.studies import alvik
    >>> column = alvik.describe(tq.data.returns("SP500")["2000":"2015"])
    >>> column[["Standard deviation", "Excess kurtosis"]].round(1).to_dict()
    {'Standard deviation': 1.3, 'Excess kurtosis': 8.0}
    """
    one_lag, two_lags = diagnose(returns, lags=1), diagnose(returns, lags=2)
    column = {
        "Observations": len(returns),
        "Mean": returns.mean(),
        "Maximum": returns.max(),
        "Minimum": returns.min(),
        "Standard deviation": returns.std(),
        "Excess kurtosis": returns.kurt(),
        "Skewness": returns.skew(),
    }
    for name, test in (
        ("Jarque-Bera", one_lag.loc["jarque_bera"]),
        ("ARCH-LM", one_lag.loc["arch_lm"]),
        ("Breusch-Godfrey", two_lags.loc["breusch_godfrey"]),
    ):
        column |= {name: test["statistic"], f"{name} p-value": test["p_value"]}
    return pd.Series({**column, "ADF": two_lags.loc["adf", "statistic"]})


def tail_quantiles(returns: pd.Series) -> pd.Series:
    """One asset's part of his Table 2: sample quantiles, and normal ones with a mean of zero."""
    column = {}
    for level in LEVELS:
        column[f"{level:.0%}, empirical"] = returns.quantile(level)
        column[f"{level:.0%}, normal"] = norm.ppf(level) * returns.std()
    return pd.Series(column)


def garch_parameters(returns: pd.Series) -> pd.Series:
    """One row of his Table A.4, whose constant is for returns as fractions."""
    omega, alpha, beta = NORMAL_GARCH.fit(returns).params
    return pd.Series({"omega": omega / 100**2, "alpha": alpha, "beta": beta})
