"""Risk factors for his third model, and their principal components with and without hindsight."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tailquant._types import Floats
from tailquant.core import Estimate, Model, Sample, checks
from tailquant.models.caviar import CAViaR
from tailquant.regression.components import check_columns_vary, principal

COUNT = 5
NAMES = [f"component {j}" for j in range(1, COUNT + 1)]


def changes(levels: dict[str, pd.Series], days: pd.Index) -> pd.DataFrame:
    """Each series' change from one of ``days`` to the next, on whatever calendar it trades.

    A series keeps its last value through its own holidays, so no change uses a later quote.

    Parameters
    ----------
    levels : dict of Series
        The quotes by date, such as yields or log prices, under their names.
    days : DatetimeIndex
        The dates wanted, oldest first.

    Returns
    -------
    DataFrame
        One column for each series, and one row for each of ``days`` but the first.

    Examples
    --------
    >>> import tailquant as tq
    >>> from tailquant.studies import parmeggiani
    >>> days = tq.data.returns("SP500")["2008-10-09":"2008-10-14"].index
    >>> parmeggiani.changes({"10Y": tq.data.yields()["10Y"]}, days).round(2)
                 10Y
    date
    2008-10-10  0.05
    2008-10-13  0.00
    2008-10-14  0.19
    """
    known = {name: level.dropna().reindex(days, method="ffill") for name, level in levels.items()}
    return pd.DataFrame(known).diff().iloc[1:]


def _projection(x: Floats, names: Any) -> tuple[Floats, Floats]:
    """The means, and the weights that turn centred factors into components."""
    if x.shape[1] < COUNT:
        raise ValueError(
            f"{COUNT} components need at least {COUNT} factors, but got {list(names)}. Add more."
        )
    check_columns_vary(x, names, "factors")
    vectors, shares = principal(x, COUNT)
    if shares[-1] < 1e-10:
        raise ValueError(
            f"The factors are collinear: they have fewer than {COUNT} components. Add others."
        )
    return x.mean(axis=0), vectors / x.std(axis=0)[:, None]


def components(factors: pd.DataFrame) -> pd.DataFrame:
    """The first five principal components of the standardised factors, from all their rows.

    Every value depends on every day, so a forecast that uses them has seen the future.

    Parameters
    ----------
    factors : DataFrame
        The changes in five or more risk factors, with no missing values.

    Returns
    -------
    DataFrame
        The same rows, with the columns ``component 1`` to ``component 5``.

    Examples
    --------
    >>> import tailquant as tq
    >>> from tailquant.studies import parmeggiani
    >>> factors = tq.data.yields()["2007":"2010"].diff().dropna()
    >>> parmeggiani.components(factors).var().round(1).tolist()
    [7.2, 2.3, 0.7, 0.4, 0.2]
    """
    frame = checks.as_frame(factors, "factors")
    x = frame.to_numpy()
    centre, weights = _projection(x, frame.columns)
    return pd.DataFrame((x - centre) @ weights, frame.index, NAMES)


class PastComponents(Model):
    """A CAViaR on a benchmark and five components, which it computes anew in each fitting sample.

    The first column of ``exog`` is the benchmark, and the others are the factors.

    Parameters
    ----------
    caviar : CAViaR
        An unfitted ``"sav"`` or ``"as"`` model, which also gives the level.

    References
    ----------
    Parmeggiani (2016). Quantile regression methods in finance: the CAViaR case. *University of
    Padua*.

    Examples
    --------
    >>> import tailquant as tq
    >>> from tailquant.studies import parmeggiani
    >>> stocks = tq.data.large_stocks()["2005":"2008"]
    >>> exog = stocks.iloc[:, :7]  # a benchmark, and then six factors
    >>> model = parmeggiani.PastComponents(tq.CAViaR("sav", 0.05, constrained=True))
    >>> model.fit(stocks["XOM"], exog).params.index[3:6].tolist()
    ['benchmark', 'component 1', 'component 2']
    """

    takes_exog = True

    def __init__(self, caviar: CAViaR) -> None:
        super().__init__(caviar.level)
        self.caviar = caviar

    @property
    def min_days(self) -> int:
        return self.caviar.min_days

    def parameter_names(self, sample: Sample) -> list[Any]:
        return self.caviar.parameter_names(replace(sample, names=("benchmark", *NAMES)))

    @staticmethod
    def _reduce(sample: Sample, projection: tuple[Floats, Floats]) -> Sample:
        centre, weights = projection
        x = np.column_stack([sample.x[:, 0], (sample.x[:, 1:] - centre) @ weights])
        return replace(sample, x=x, names=("benchmark", *NAMES))

    def fix_sample(self, params: Floats, sample: Sample) -> Estimate:
        projection = _projection(sample.x[:, 1:], sample.names[1:])
        estimate = self.caviar.fix_sample(params, self._reduce(sample, projection))
        return replace(estimate, state={**estimate.state, "projection": projection})

    def fit_sample(self, sample: Sample, previous: Estimate | None) -> Estimate:
        projection = _projection(sample.x[:, 1:], sample.names[1:])
        reduced = self._reduce(sample, projection)
        self.caviar.check_sample(reduced)
        estimate = self.caviar.fit_sample(reduced, previous)
        return replace(estimate, state={**estimate.state, "projection": projection})

    def quantile_path(self, estimate: Estimate, sample: Sample, first: int) -> Floats:
        reduced = self._reduce(sample, estimate.state["projection"])
        return self.caviar.quantile_path(estimate, reduced, first)
