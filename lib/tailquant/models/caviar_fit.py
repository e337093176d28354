"""A fitted CAViaR model: its standard errors and news impact curve."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tailquant._types import Floats
from tailquant.core import Fit, Sample, checks
from tailquant.regression import inference
from tailquant.solvers.recursions import Recursion

_FEWEST_BEYOND = 50  # days expected beyond the quantile, for intervals that nearly cover


class CAViaRFit(Fit):
    """The result of :meth:`tailquant.CAViaR.fit` or :meth:`tailquant.CAViaR.fix`."""

    @property
    def explosive(self) -> bool:
        """True if the persistence is 1 or more in size, or the adaptive step is unstable."""
        return self._recursion.is_explosive(self._estimate.params)

    @cached_property
    def gradient(self) -> pd.DataFrame:
        """A DataFrame of the derivatives of each day's quantile, with a column a parameter."""
        values = self._recursion.gradient(self._estimate.params).T
        return pd.DataFrame(values, self._sample.dates, self.params.index)

    def covariance(self, neighbours: int | None = None) -> pd.DataFrame:
        r"""Estimate the covariance matrix of the parameters.

        It is the sandwich :math:`\tau(1-\tau) D^{-1} A D^{-1} / n`, where :math:`A` is the mean
        outer product of :attr:`gradient`, and :math:`D` weights that product by the density of the
        return at the quantile. The formula does not hold for a parameter on its bound.

        Parameters
        ----------
        neighbours : int, optional
            The number of days nearest to the quantile from which the density is estimated: more
            than the number of parameters, and at most the number of days. Engle and Manganelli use
            40 at 1% and 60 at 5%, for 2,892 days. The default follows the Hall-Sheather bandwidth,
            and warns if fewer than 50 days are expected beyond the quantile.

        Returns
        -------
        DataFrame
            One row and one column for each parameter.

        References
        ----------
        Engle and Manganelli (2004). CAViaR: conditional autoregressive value at risk by regression
        quantiles. *Journal of Business & Economic Statistics*.

        Hall and Sheather (1988). On the distribution of a studentized quantile. *Journal of the
        Royal Statistical Society, Series B*.
        """
        influence, level = self._influence(self._density(neighbours)), self.model.level
        if neighbours is None:
            inference.warn_if_thin(len(self._sample), level, _FEWEST_BEYOND)
        names = self.params.index
        return pd.DataFrame(level * (1 - level) * influence @ influence.T, names, names)

    @cached_property
    def std_errors(self) -> pd.Series:
        """A Series of sandwich standard errors, from :meth:`covariance`."""
        return self.summary()["std_error"]

    def summary(self, neighbours: int | None = None) -> pd.DataFrame:
        """Put the estimates in a table, with the standard errors of :meth:`covariance`.

        Parameters
        ----------
        neighbours : int, optional
            The number of days nearest to the quantile from which the density is estimated: more
            than the number of parameters, and at most the number of days. By default it follows the
            Hall-Sheather bandwidth.

        Returns
        -------
        DataFrame
            One row for each parameter, with the columns ``estimate``, ``std_error``, ``z``,
            ``p_value`` (two-sided, for a true value of zero), ``lower_95`` and ``upper_95``.
        """
        errors = pd.Series(np.sqrt(np.diag(self.covariance(neighbours))), self.params.index)
        return inference.coefficient_table(self.params, errors)

    def news_impact(self, returns: Any = None, previous: float | None = None) -> pd.Series:
        """Compute the news impact curve: tomorrow's quantile as a function of today's return.

        Any other series in the model stay at their means.

        Parameters
        ----------
        returns : sequence of float, optional
            The returns to try. By default there are 201, out to five standard deviations on each
            side of zero.
        previous : float, optional
            Today's signed quantile. By default it is the median of the fitted ones.

        Returns
        -------
        Series
            Tomorrow's quantile, indexed by today's return.

        References
        ----------
        Engle and Manganelli (2004). CAViaR: conditional autoregressive value at risk by regression
        quantiles. *Journal of Business & Economic Statistics*.
        """
        sample = self._sample
        if returns is None:
            returns = np.linspace(-5, 5, 201) * sample.y.std()
        shocks = checks.as_floats(returns, "returns").flatten()
        checks.check_finite(shocks, "returns")
        today = checks.as_floats(self.fitted.median() if previous is None else previous, "previous")
        if today.ndim or not np.isfinite(today):
            raise ValueError(f"previous must be one finite quantile, but is {previous!r}.")
        x, params = sample.x.mean(axis=0, keepdims=True), self._estimate.params
        days = (Sample(np.array([shock]), x, sample.dates[:1]) for shock in shocks)
        curve = [self.model._recursion(day, float(today)).path(params)[1] for day in days]
        return pd.Series(curve, pd.Index(shocks, name="return"), name="quantile")

    @property
    def _recursion(self) -> Recursion:
        return self.model._recursion(self._sample, self._estimate.state["initial"])

    def _density(self, neighbours: int | None) -> Floats:
        """Each day's share of the density at the quantile: a box kernel on the residuals."""
        distance = np.abs(self._sample.y - self._quantiles[:-1])
        n, k = len(distance), len(self._estimate.params)
        if neighbours is None:  # the fit itself puts k residuals at zero
            neighbours = min(
                k + int(np.ceil(2 * n * inference.hall_sheather(n, self.model.level))), n
            )
        elif checks.check_count(neighbours, "neighbours", k + 1) > n:
            raise ValueError(f"neighbours must be at most the {n} days, but is {neighbours}.")
        width = np.partition(distance, neighbours - 1)[neighbours - 1]
        if not width > 1e-10 * np.abs(self._sample.y).max():
            raise ValueError(
                f"Standard errors need a density at the quantile, but the {neighbours} nearest "
                "returns all equal it. Look for stale prices, or pass more neighbours."
            )
        return (distance <= width) / (2 * width)

    def _influence(self, density: Floats) -> Floats:
        """``(n D)^-1`` times the transposed gradient: how each day moves each estimate."""
        gradient = self.gradient.to_numpy()
        scale = np.abs(gradient).max(axis=0)
        if np.isfinite(scale).all() and scale.all():
            gradient = gradient / scale
            _, values, vectors = np.linalg.svd(
                (np.sqrt(density)[:, None] * gradient)[density > 0], full_matrices=False
            )
            if values[-1] > 1e-9 * values[0]:
                return (vectors.T / values**2) @ vectors @ gradient.T / scale[:, None]
        raise ValueError(
            f"The standard errors of {self.model!r} are not defined at {self.params.to_dict()}: "
            "the days near the quantile cannot tell the parameters apart. Use a longer sample, a "
            "simpler specification or more neighbours."
        )
