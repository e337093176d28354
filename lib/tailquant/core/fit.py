"""A fitted model: its labelled results, and its forecasts for later days."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tailquant._types import Floats
from tailquant.core import continuation
from tailquant.core.sample import Estimate, Sample
from tailquant.solvers.linear import pinball


class Fit:
    """A fitted model: the result of a model's ``fit`` or ``fix``.

    Quantiles and shortfalls are signed, and in the units of the returns. Those in sample start
    after the model's ``burn_in`` days.

    Attributes
    ----------
    model : Model
        A copy of the model, with the settings that it had when it was fitted.

    Examples
    --------
    Fit to the end of 2019, and forecast the later days with the parameters held fixed.

    >>> import tailquant as tq
    >>> returns = tq.data.returns("SP500")["2015":"2020"]
    >>> fit = tq.model("gjr-t", 0.01).fit(returns[:"2019"])
    >>> round(fit.next_quantile, 1)
    -1.3
    >>> len(fit.forecast(returns))
    253
    """

    _to_get_forecasts = (
        "Pass its .forecast(returns) for later days, or its .fitted in sample. For the expected "
        "shortfall they are .forecast_shortfall(returns) and .shortfall."
    )

    def __init__(self, model: Any, estimate: Estimate, sample: Sample) -> None:
        self.model, self._estimate, self._sample = model._snapshot(), estimate, sample

    def __repr__(self) -> str:
        problem = f": {self._estimate.problem}" if self._estimate.problem else ""
        return f"<Fit of {self.model!r} on {len(self._sample)} days{problem}>"

    @property
    def params(self) -> pd.Series:
        """A Series of the parameters by name, for returns in the units that were given."""
        names = self.model.parameter_names(self._sample)
        return pd.Series(self._estimate.params, index=names, name="estimate")

    @property
    def converged(self) -> bool:
        """False if the estimation met a problem, which a ``ConvergenceWarning`` then described."""
        return not self._estimate.problem

    @property
    def fitted(self) -> pd.Series:
        """A Series of each day's quantile *in sample*, so the parameters have seen these days."""
        return self._in_sample(self._quantiles, "fitted")

    @property
    def shortfall(self) -> pd.Series:
        """A Series of each day's expected shortfall in sample; an error if the model has none."""
        path = self.model.shortfall_path(self._estimate, self._sample, self.model.burn_in)
        return self._in_sample(path, "shortfall")

    @property
    def loss(self) -> float:
        """The mean check loss of :attr:`fitted`."""
        residuals = self._sample.y[self.model.burn_in :] - self._quantiles[:-1]
        return float(pinball(residuals, self.model.level).mean()) if len(residuals) else np.nan

    @property
    def next_quantile(self) -> float:
        """The VaR forecast for the day after the sample."""
        return float(self.model.quantile_path(self._estimate, self._sample, len(self._sample))[0])

    @property
    def next_shortfall(self) -> float:
        """The expected shortfall for the day after the sample."""
        return float(self.model.shortfall_path(self._estimate, self._sample, len(self._sample))[0])

    def forecast(self, returns: Any, exog: Any = None) -> pd.Series:
        """Forecast the VaR one day ahead, for each day that follows the fitting sample.

        The parameters stay fixed, while the model's state, such as its volatility, updates.

        Parameters
        ----------
        returns : Series
            The whole series, or its continuation from the day after the fitting sample. A gap
            between the two is an error.
        exog : DataFrame or Series, optional
            The same other series as in the fit, on the dates of ``returns``.

        Returns
        -------
        Series
            The signed forecast for each day of ``returns`` after the fitting sample, from the days
            before it.
        """
        return self._continued(self.model.quantile_path, returns, exog).rename("forecast")

    def forecast_shortfall(self, returns: Any, exog: Any = None) -> pd.Series:
        """The expected shortfalls that go with :meth:`forecast`, if the model implies them.

        Parameters
        ----------
        returns : Series
            The whole series, or its continuation from the day after the fitting sample.
        exog : DataFrame, optional
            The other series on those days, if the fit used any.

        Returns
        -------
        Series
            For each day after the fitting sample, the mean return beyond that day's VaR.

        Examples
        --------
        >>> import tailquant as tq
        >>> returns = tq.data.returns("SP500")["2015":"2020"]
        >>> fit = tq.model("garch-t", 0.025).fit(returns[:"2019"])
        >>> bool((fit.forecast_shortfall(returns) < fit.forecast(returns)).all())
        True
        """
        return self._continued(self.model.shortfall_path, returns, exog).rename("shortfall")

    def _continued(self, path: Callable[..., Floats], returns: Any, exog: Any) -> pd.Series:
        days = len(self._sample)
        both = continuation.join(self._sample, self.model._sample(returns, exog))
        return pd.Series(path(self._estimate, both.rows(0, len(both) - 1), days), both.dates[days:])

    def summary(self) -> pd.DataFrame:
        """Put the parameters in a table.

        Returns
        -------
        DataFrame
            One row for each parameter, with the column ``estimate``. A model that has standard
            errors adds them, with tests and intervals.
        """
        return self.params.to_frame()

    @cached_property
    def _quantiles(self) -> Floats:
        return self.model.quantile_path(self._estimate, self._sample, self.model.burn_in)

    def _in_sample(self, path: Floats, name: str) -> pd.Series:
        return pd.Series(path[:-1], index=self._sample.dates[self.model.burn_in :], name=name)
