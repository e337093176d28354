"""The two things that pass between a model and the engine: its data, and what it learnt."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tailquant._types import Floats


class _Dates:
    """A sample's dates. A window cuts them out only if they are read, as that is slow."""

    def __get__(self, sample: Any, owner: type) -> pd.Index:
        if sample is None:
            raise AttributeError("dates")  # so the dataclass sees no default
        kept = vars(sample)
        if isinstance(kept["dates"], partial):
            kept["dates"] = kept["dates"]()
        return kept["dates"]

    def __set__(self, sample: Any, dates: Any) -> None:
        vars(sample)["dates"] = dates


@dataclass(frozen=True)
class Sample:
    """Checked data, oldest first. Row t is known at the close of day t.

    Attributes
    ----------
    y : array
        The returns.
    x : array
        The other series, one column each. Without ``exog`` it has no columns.
    dates : Index
        The rows' labels.
    names : tuple
        The names of the columns of ``x``.
    """

    y: Floats
    x: Floats
    dates: pd.Index = _Dates()
    names: tuple[Any, ...] = ()

    @classmethod
    def of(cls, returns: pd.Series, exog: pd.DataFrame | None = None) -> "Sample":
        """Make a sample by copying pandas objects. Nothing is checked or aligned.

        Parameters
        ----------
        returns : Series
            The returns, oldest first.
        exog : DataFrame, optional
            Other series, with the same rows as ``returns``.

        Returns
        -------
        Sample
            The same data, as arrays.
        """
        y = returns.to_numpy(copy=True)
        if exog is None:
            return cls(y, np.empty((len(y), 0)), returns.index)
        x = np.array(exog, order="C")  # sums round by the layout, which pandas leaves open
        return cls(y, x, returns.index, tuple(exog.columns))

    def __len__(self) -> int:
        return len(self.y)

    @property
    def _target(self) -> Floats:
        """What a regression is fitted to: over several days, the sum that starts on each."""
        return self.y

    @property
    def _overlap(self) -> int:
        """How many later rows share a day with a row's target."""
        return 0

    def rows(self, start: int, stop: int) -> "Sample":
        """Select a run of days by position, as a slice does.

        Parameters
        ----------
        start : int
            The position of the first day to keep, counting from 0.
        stop : int
            The position just after the last day to keep.

        Returns
        -------
        Sample
            Those days.
        """
        days = slice(start, stop)
        return Sample(self.y[days], self.x[days], partial(self.dates.__getitem__, days), self.names)


@dataclass(frozen=True)
class Estimate:
    """All that a model learnt from one sample.

    Attributes
    ----------
    params : array
        One number for each of the model's parameter names.
    state : dict
        What else the forecasts need from the fitting sample, such as a recursion's first value.
    problem : str
        Empty for a sound fit. Otherwise it says what went wrong and what to do, and the user gets
        it as a :class:`~tailquant.ConvergenceWarning`.
    """

    params: Floats
    state: dict[str, Any] = field(default_factory=dict)
    problem: str = ""
