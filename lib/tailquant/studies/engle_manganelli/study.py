"""Engle and Manganelli (2004), Table 1: four CAViaR models, three series and two levels.

The paper's VaR is a positive number and its RQ a sum of check losses. Results here follow it.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import ndtr
from scipy.stats import chi2

from tailquant._types import Bools, Floats
from tailquant.core import Estimate, Sample
from tailquant.evaluation import dynamic
from tailquant.evaluation.hits import violated
from tailquant.models.caviar import CAViaR
from tailquant.models.caviar_fit import CAViaRFit
from tailquant.replication.published import read_printed
from tailquant.solvers.recursions import Recursion
from tailquant.studies._frames import hold_out
from tailquant.studies.engle_manganelli import dq

SPECS = {"sav": "SAV", "as": "Asymmetric slope", "igarch": "Indirect GARCH", "adaptive": "Adaptive"}
NEIGHBOURS = {0.01: 40, 0.05: 60}
HELD_OUT = 500
_SIGNS = {"sav": [-1, 1, -1], "as": [-1, 1, -1, -1], "igarch": [1, 1, 1], "adaptive": [1]}
_BETAS = ("β1", "β2", "β3", "β4")


class _Truncated(Recursion):
    """The symmetric absolute value recursion, with each ``|r|`` cut down to a whole number."""

    @property
    def news(self) -> Floats:
        return np.floor(np.abs(self.y))[None, :]


class _AsRunFit(CAViaRFit):
    """A fit whose derivative in the slope is that of the authors' program."""

    @cached_property
    def gradient(self) -> pd.DataFrame:
        gradient, before = super().gradient, np.append(0.0, self._sample.y[:-1])
        if self.model.spec == "sav":  # the true |r|, though the quantiles used its whole part
            gradient["slope"] = lfilter([1], [1, -self.params["persistence"]], np.abs(before))
        elif self.model.spec == "igarch":  # without the derivative carried from the day before
            gradient["slope"] = before**2 / (2 * self.fitted)
        return gradient


class AsRun(CAViaR):
    """CAViaR with the departures from the paper's formulas that its printed numbers imply.

    The symmetric absolute value model cuts each ``|r|`` down to a whole number, and the standard
    errors use the derivatives of the authors' program. It is for replication, and not for
    forecasting. It takes the arguments of :class:`tailquant.CAViaR`.

    References
    ----------
    Engle and Manganelli (2004). CAViaR: conditional autoregressive value at risk by regression
    quantiles. *Journal of Business & Economic Statistics*.

    Manganelli (2002). Programs for CAViaR: VarianceCovariance.m, DQtest.m and SAVloop.c.

    Examples
    --------
    >>> import tailquant as tq
    >>> from tailquant.studies import engle_manganelli as em
    >>> returns = tq.data.returns("SP500")["1986":"1999"].to_frame()
    >>> table = em.at_printed(returns, "sav", model=em.AsRun)
    """

    def _recursion(self, sample: Sample, initial: float) -> Recursion:
        kind = _Truncated if self.spec == "sav" else Recursion
        return kind(self.spec, self.level, sample.y, sample.x, initial, self.G, self.constrained)

    def _result(self, estimate: Estimate, sample: Sample) -> CAViaRFit:
        return _AsRunFit(self, estimate, sample)


class Column(NamedTuple):
    """A fit on all but the last 500 days, with the returns and its forecasts of those days."""

    fit: CAViaRFit
    later: Floats
    forecast: Floats

    @property
    def hits(self) -> Bools:
        """The violations in sample. A return that lies on the fit is not one."""
        return violated(self.fit._sample.y, self.fit.fitted.to_numpy(), self.fit.model.level)


def cases(returns: pd.DataFrame) -> Iterator[tuple[str, pd.Series, float]]:
    """The label, series and level of each column of a model's part of Table 1."""
    for level, (asset, series) in product(NEIGHBOURS, pd.DataFrame(returns).items()):
        yield f"{'S&P' if asset == 'SP500' else asset} {level:.0%}", series.dropna(), level


def columns(
    returns: pd.DataFrame,
    spec: str,
    model: type[CAViaR] = CAViaR,
    given: pd.DataFrame | None = None,
) -> dict[str, Column]:
    """Estimate each column, or take its coefficients from the table ``given``."""
    found = {}
    for label, series, level in cases(returns):
        past = hold_out(series, HELD_OUT)
        if given is None:
            fit = model(spec, level, constrained=spec == "adaptive").fit(past)
        else:
            betas = given[label].filter(_BETAS).to_numpy()
            fit = model(spec, level).fix(_SIGNS[spec] * betas, past)
        found[label] = Column(fit, series.to_numpy()[-HELD_OUT:], fit.forecast(series).to_numpy())
    return found


def out_of_sample(later: Floats, forecast: Floats, level: float) -> dict[str, float]:
    """The rate of hits, and the DQ test on a constant, the forecast and four lagged hits."""
    hits = violated(later, forecast, level)
    test = dynamic.dq(hits, level, np.column_stack([np.ones(len(hits)), forecast]), dq.LAGS)
    return {"rate": hits.mean(), "statistic": test.statistic, "p": chi2.sf(test.statistic, test.df)}


def _describe(column: Column) -> pd.Series:
    fit, level = column.fit, column.fit.model.level
    betas = _SIGNS[fit.model.spec] * fit.params.to_numpy()
    errors, rows = np.sqrt(np.diag(fit.covariance(NEIGHBOURS[level]))), {}
    for name, beta, error in zip(_BETAS, betas, errors, strict=False):
        rows[name] = beta
        rows[f"{name} standard error"] = error
        rows[f"{name} p-value"] = ndtr(-abs(beta) / error)  # one-sided
    later, shifted = out_of_sample(column.later, column.forecast, level), isinstance(fit, _AsRunFit)
    rows["RQ"] = fit.loss * len(fit.fitted)
    rows["Hits in sample (%)"] = 100 * column.hits.mean()
    rows["Hits out of sample (%)"] = 100 * later["rate"]
    rows["DQ in sample"] = dq.in_sample(fit, column.hits, NEIGHBOURS[level], shifted=shifted)
    rows["DQ out of sample"] = later["p"]
    return pd.Series(rows)


def tabulate(found: dict[str, Column]) -> pd.DataFrame:
    """Lay out fits as Table 1 does."""
    return pd.DataFrame({label: _describe(column) for label, column in found.items()})


def run(returns: pd.DataFrame, spec: str, model: type[CAViaR] = CAViaR) -> pd.DataFrame:
    """One specification's part of Table 1: fit each series but for its last 500 days, and test.

    The adaptive step is sought where the rule is stable, and all other parameters freely.

    Parameters
    ----------
    returns : DataFrame
        Daily percent log returns, with one column for each asset, and NaN on its holidays. Each
        asset's last 500 days are held out.
    spec : {"sav", "as", "igarch", "adaptive"}
        The specification, as in :class:`tailquant.CAViaR`.
    model : class, optional
        :class:`tailquant.CAViaR` by default, which follows the paper's formulas; or :class:`AsRun`.

    Returns
    -------
    DataFrame
        One column for each asset at 1% and at 5%. The rows are each coefficient with its standard
        error and one-sided p-value, the summed check loss ``RQ``, the violation rates in percent,
        and the DQ tests' p-values. As in the paper, the coefficients are those of a positive VaR.

    References
    ----------
    Engle and Manganelli (2004). CAViaR: conditional autoregressive value at risk by regression
    quantiles. *Journal of Business & Economic Statistics*.

    Examples
    --------
    >>> import tailquant as tq
    >>> from tailquant.studies import engle_manganelli as em
    >>> table = em.run(tq.data.returns("SP500")["1986":"1999"].to_frame(), "sav")
    >>> table.loc["Hits in sample (%)"].round().to_dict()
    {'S&P 1%': 1.0, 'S&P 5%': 5.0}
    """
    return tabulate(columns(returns, spec, model))


def printed(spec: str) -> pd.DataFrame:
    """One specification's part of Table 1 as printed, laid out like :func:`run`.

    Parameters
    ----------
    spec : {"sav", "as", "igarch", "adaptive"}
        The specification, as in :class:`tailquant.CAViaR`.

    Returns
    -------
    DataFrame
        The published numbers, with a column for each of the three assets at 1% and at 5%.

    Examples
    --------
    >>> from tailquant.studies import engle_manganelli as em
    >>> em.printed("sav").loc["RQ", ["S&P 1%", "S&P 5%"]].to_dict()
    {'S&P 1%': 109.68, 'S&P 5%': 306.68}
    """
    cells = read_printed("engle-manganelli")
    cells = cells[cells["table"] == f"Table 1, {SPECS[spec]}"]
    grid = cells.pivot(index="row", columns="column", values="published")
    return grid.loc[cells["row"].unique(), cells["column"].unique()]


def at_printed(returns: pd.DataFrame, spec: str, model: type[CAViaR] = CAViaR) -> pd.DataFrame:
    """Like :func:`run`, with the printed coefficients in place of estimates.

    Parameters
    ----------
    returns : DataFrame
        Daily percent log returns, in columns named from ``GM``, ``IBM`` and ``SP500``. The last 500
        days are held out.
    spec : {"sav", "as", "igarch", "adaptive"}
        The specification, as in :class:`tailquant.CAViaR`.
    model : class, optional
        :class:`tailquant.CAViaR` by default, which follows the paper's formulas; or :class:`AsRun`.

    Returns
    -------
    DataFrame
        The table of :func:`run`, without the rows of the coefficients themselves.

    Examples
    --------
    >>> import tailquant as tq
    >>> from tailquant.studies import engle_manganelli as em
    >>> table = em.at_printed(tq.data.returns("SP500")["1986":"1999"].to_frame(), "as")
    >>> table.loc["RQ"].round().to_dict()
    {'S&P 1%': 115.0, 'S&P 5%': 326.0}
    """
    found = columns(returns, spec, model, printed(spec))
    return tabulate(found).drop(list(_BETAS), errors="ignore")
