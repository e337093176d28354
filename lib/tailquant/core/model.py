"""The base class of every forecasting model."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from copy import copy
from typing import Any, Self

import numpy as np
import pandas as pd

from tailquant import _released
from tailquant._types import Floats, Ints
from tailquant.core import alerts, checks
from tailquant.core.fit import Fit
from tailquant.core.sample import Estimate, Sample


class Model(ABC):
    """A model of the next day's return quantile: the base class of every forecaster.

    To use a model, call :meth:`fit`, or pass it to :func:`~tailquant.rolling_forecast`.

    To write your own, subclass this and supply :meth:`parameter_names`, :meth:`fit_sample` and
    :meth:`quantile_path`. They work on plain arrays: this class checks the input and labels the
    results. Then try it with :func:`~tailquant.check_model`.

    Parameters
    ----------
    level : float
        The quantile's probability, in (0, 1): 0.01 for the 99% VaR of a long position, and 0.99 for
        that of a short one.

    Attributes
    ----------
    level : float
        The quantile's probability, in (0, 1).
    burn_in : int
        The days that pass before the first quantile; 0 unless a subclass says otherwise.
    min_days : int
        The shortest sample that can be fitted; 20 unless it says otherwise.
    takes_exog : bool
        Whether the model uses other series, which it finds in ``sample.x``.

    Examples
    --------
    A model whose VaR is the quantile of the fitting sample:

    >>> import numpy as np
    >>> import tailquant as tq
    >>> class Constant(tq.core.Model):
    ...     def parameter_names(self, sample):
    ...         return ["quantile"]
    ...     def fit_sample(self, sample, previous):
    ...         return tq.core.Estimate(np.quantile(sample.y, [self.level]))
    ...     def quantile_path(self, estimate, sample, first):
    ...         return np.full(len(sample) - first + 1, estimate.params[0])
    ...
    >>> round(Constant(0.01).fit(tq.data.returns("SP500")).next_quantile, 1)
    -3.2
    """

    # A subclass may set each of these as an attribute or compute it in a property.
    burn_in: Any = 0
    min_days: Any = 20
    takes_exog: Any = False

    # Refits run in batches, each refit starting from the one before. They are counted from the
    # first, so neither the number of workers nor the arrival of later data changes a forecast.
    _batch = 32

    _to_get_forecasts = "Make its forecasts first, with tq.rolling_forecast(model, returns)."

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        _released.pair_hooks(cls)

    def __init__(self, level: float) -> None:
        self.level = level

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(name, checks.check_level(value) if name == "level" else value)

    def __repr__(self) -> str:
        settings = (f"{k}={v!r}" for k, v in vars(self).items() if not k.startswith("_"))
        return f"{type(self).__name__}({', '.join(settings)})"

    def fit(self, returns: Any, exog: Any = None) -> Fit:
        """Estimate the parameters on all the returns.

        Parameters
        ----------
        returns : Series
            The returns, oldest first, in any units and with no missing values.
        exog : DataFrame or Series, optional
            Other series, for a model that uses them. Date each row by the day on which it became
            known: the model applies the lag.

        Returns
        -------
        Fit
            The parameters, the quantiles in sample, and the forecast for the next day.
        """
        sample = self._sample(returns, exog)
        self.check_sample(sample)
        estimate = self.fit_sample(sample, None)
        alerts.warn_if_unsound(self, estimate.problem)
        return self._result(estimate, sample)

    def fix(self, params: Any, returns: Any, exog: Any = None) -> Fit:
        """Apply the model with given parameters, without estimating them.

        Parameters
        ----------
        params : dict, Series or sequence
            The parameters, by name or in the order of ``fit().params``.
        returns : Series
            The returns, oldest first, in any units and with no missing values.
        exog : DataFrame or Series, optional
            Other series, for a model that uses them. Date each row by the day on which it became
            known: the model applies the lag.

        Returns
        -------
        Fit
            The same kind of result as from :meth:`fit`.
        """
        sample = self._sample(returns, exog)
        self.check_sample(sample)
        names = self.parameter_names(sample)
        if isinstance(params, dict | pd.Series) and set(params.keys()) == set(names):
            params = [params[name] for name in names]
        if isinstance(params, dict | pd.Series) or np.shape(params) != (len(names),):
            raise ValueError(f"params must give exactly {names}, but is {params!r}.")
        values = checks.as_floats(params, "params").copy()
        if not np.isfinite(values).all():
            raise ValueError(f"params must be finite, but is {params!r}.")
        return self._result(self.fix_sample(values, sample), sample)

    # What a new model must supply.

    @abstractmethod
    def parameter_names(self, sample: Sample) -> list[Any]:
        """Name the parameters. Every subclass must supply this.

        Parameters
        ----------
        sample : Sample
            The returns and any other series.

        Returns
        -------
        list
            One name for each parameter, in the order of the estimate's ``params``.
        """

    @abstractmethod
    def fit_sample(self, sample: Sample, previous: Estimate | None) -> Estimate:
        """Estimate the parameters from one sample. Every subclass must supply this.

        Keep what is learnt in the result and not on the model, which serves many windows. Raise
        ``ValueError`` if this sample cannot give the parameters.

        Parameters
        ----------
        sample : Sample
            The returns and any other series.
        previous : Estimate or None
            The estimate from an earlier window, if there is one. A search may start from it.

        Returns
        -------
        Estimate
            The parameters, and whatever else the forecasts need from this sample.
        """

    @abstractmethod
    def quantile_path(self, estimate: Estimate, sample: Sample, first: int) -> Floats:
        """Compute each day's quantile from the days before it. Every subclass must supply this.

        The sample may run past the fitting sample's end. So take nothing from the whole of it, such
        as its mean, since that would use the future. Put such values in the estimate's ``state``.

        Parameters
        ----------
        estimate : Estimate
            What :meth:`fit_sample` learnt.
        sample : Sample
            The days to forecast from. It starts where the fitting sample did, and may run past its
            end.
        first : int
            The position of the first day wanted, from ``burn_in`` to ``len(sample)``.

        Returns
        -------
        array
            The signed quantiles of days ``first`` to ``len(sample)``. That is ``len(sample) - first
            + 1`` values, and the last is for the day after the sample.
        """

    # What it may change.

    def fix_sample(self, params: Floats, sample: Sample) -> Estimate:
        """Complete given parameters with the ``state`` that the fitting sample implies.

        A model whose estimates have a state needs this for :meth:`fix`.

        Parameters
        ----------
        params : array
            One number for each parameter name.
        sample : Sample
            The returns and any other series.

        Returns
        -------
        Estimate
            The parameters and their state. By default the state is empty.
        """
        return Estimate(params)

    def shortfall_path(self, estimate: Estimate, sample: Sample, first: int) -> Floats:
        """Compute each day's expected shortfall, the mean return beyond the quantile.

        A subclass supplies this if it has an expected shortfall. By default it raises
        ``ValueError``.

        Parameters
        ----------
        estimate : Estimate
            What :meth:`fit_sample` learnt.
        sample : Sample
            The days to forecast from. It starts where the fitting sample did, and may run past its
            end.
        first : int
            The position of the first day wanted, from ``burn_in`` to ``len(sample)``.

        Returns
        -------
        array
            Signed values, for the same days as those of :meth:`quantile_path`.
        """
        raise ValueError(
            f"{type(self).__name__} models one quantile and says nothing of the tail beyond it, "
            "so it implies no expected shortfall. Use a model such as 'filtered-hs' or 'garch-t'."
        )

    def check_sample(self, sample: Sample) -> None:
        """Raise ``ValueError`` if the sample cannot be fitted.

        By default that means one that is constant, or shorter than ``min_days``.

        Parameters
        ----------
        sample : Sample
            The returns and any other series.
        """
        if len(sample) < self.min_days:
            raise ValueError(
                f"The sample is too short: {self!r} needs at least {self.min_days} days, but got "
                f"{len(sample)}. Use a longer sample or window."
            )
        checks.check_varies(sample.y)

    # Shared by the library's own models.

    def _snapshot(self) -> Self:
        """A copy for a result to keep, which later changes to these settings cannot reach."""
        twin = copy(self)
        for name, value in vars(self).items():
            if isinstance(value, Model):
                vars(twin)[name] = value._snapshot()
            elif isinstance(value, list | dict | set | np.ndarray | pd.Series):
                vars(twin)[name] = value.copy()
        return twin

    def _vintages(self, dates: pd.Index) -> Ints | None:
        """For a model that learns from outside data: which edition a sample to each date sees.

        The rolling engine then refits only when that changes, and always from the first day.
        """
        return None

    @property
    def _kin(self) -> Hashable:
        """Equal for models that have work in common (see ``core.sharing``), or else None."""
        return None

    def _result(self, estimate: Estimate, sample: Sample) -> Fit:
        return Fit(self, estimate, sample)

    def _sample(self, returns: Any, exog: Any) -> Sample:
        """Check the caller's data."""
        series = checks.check_returns(returns)
        if exog is None:
            return Sample.of(series)
        if not self.takes_exog:
            raise ValueError(f"{self!r} uses the returns alone. Leave out exog.")
        return Sample.of(series, checks.rows_on(exog, series.index, "exog"))

    @property
    def _tail(self) -> float:
        """The probability of a violation."""
        return min(self.level, 1 - self.level)

    @property
    def _days_per_violation(self) -> int:
        return int(np.ceil(1 / self._tail - 1e-6))


_released.pair_hooks(Model)
