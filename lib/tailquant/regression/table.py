"""A regression's input: checked, lined up and labelled."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailquant._types import Floats
from tailquant.core import checks


@dataclass(frozen=True)
class Table:
    """A checked regression sample. ``names`` and ``index`` are None for unlabelled input.

    ``weights`` have a mean of 1. ``signs`` has 1, -1 or 0 (for any) for each slope.
    """

    X: Floats
    y: Floats
    names: list[Any] | None
    index: pd.Index | None
    intercept: bool = True
    weights: Floats | None = None
    signs: Floats | None = None

    @property
    def labels(self) -> list[Any]:
        """The regressors' names, or x1, x2, ..."""
        return self.names or [f"x{j + 1}" for j in range(self.X.shape[1])]


def as_matrix(X: Any) -> Floats:
    values = checks.as_floats(X, "X")
    if values.ndim not in (1, 2):
        raise ValueError(f"X must have one row an observation, but has shape {values.shape}.")
    checks.check_finite(values, "X", X)
    return values[:, None] if values.ndim == 1 else values


def read_table(X: Any, y: Any) -> Table:
    """Check regressors and responses, and line them up by label where both have labels."""
    indexes = [data.index for data in (X, y) if isinstance(data, pd.Series | pd.DataFrame)]
    if len(indexes) == 2 and not X.index.equals(y.index):
        if not (X.index.is_unique and y.index.is_unique):
            raise ValueError(
                "X and y do not line up: their indexes differ and have repeated labels. "
                "Take both from one DataFrame."
            )
        remedy = "Give both the same rows. If X is from another market, use tq.align, then lag it."
        checks.positions(y.index, X.index, "y", "X", remedy)
        y = y.iloc[checks.positions(X.index, y.index, "X", "y", remedy)]
    matrix, response = as_matrix(X), checks.as_floats(y, "y")
    if response.shape not in ((len(matrix),), (len(matrix), 1)):
        raise ValueError(
            f"y must be one series with a value for each of the {len(matrix)} rows of X, but has "
            f"shape {response.shape}. Take both from the same rows."
        )
    checks.check_finite(response, "y", y)
    checks.check_not_boolean(y, "y")
    if len(response) < 2:
        raise ValueError(f"The sample is too short: {len(response)} row(s). Supply at least 2.")
    checks.check_varies(response.ravel(), "y")
    names = None
    if isinstance(X, pd.DataFrame):
        names = list(X.columns)
    elif isinstance(X, pd.Series) and X.name is not None:
        names = [X.name]
    if names is not None and len({"intercept", *names}) <= len(names):
        raise ValueError(
            f"X's columns need distinct names other than 'intercept', but are {names}. Rename "
            "them, and leave out any column of ones: the intercept is added for you."
        )
    return Table(matrix.copy(), response.flatten(), names, indexes[0] if indexes else None)


def read_weights(weights: Any, table: Table) -> Floats:
    """Check the rows' weights, line them up by label if they have labels, and scale them."""
    index = table.index
    if isinstance(weights, pd.Series) and index is not None and not weights.index.equals(index):
        if not (index.is_unique and weights.index.is_unique):
            raise ValueError("weights and y do not line up. Take both from one DataFrame.")
        weights = weights.iloc[checks.positions(index, weights.index, "y", "weights")]
    values = checks.as_floats(weights, "weights")
    if values.shape != table.y.shape:
        raise ValueError(
            f"weights must have a value for each of the {len(table.y)} rows, but has shape "
            f"{values.shape}. Take it from the same rows."
        )
    checks.check_finite(values, "weights", weights)
    if values.min() < 0 or values.max() == 0:
        raise ValueError(
            f"weights must be at least 0, and not all 0, but run from {values.min():g} to "
            f"{values.max():g}. Give a row that should not count a weight of 0."
        )
    return values / values.mean()


def read_signs(signs: Any, table: Table) -> Floats:
    """Check the rules on the slopes' signs: one for all, one for each, or some by name."""
    labels = table.labels
    if isinstance(signs, Mapping | pd.Series):
        named = dict(signs)
        if unknown := [name for name in named if name not in labels]:
            raise ValueError(f"signs names {unknown}, but the slopes are {labels}. Use those.")
        signs = [named.get(name, 0) for name in labels]
    values = checks.as_floats(signs, "signs")
    if values.shape not in ((), (len(labels),)) or not np.isin(values, (-1, 0, 1)).all():
        raise ValueError(
            f"signs must be 1, -1 or 0 (for any sign), once or for each of the {len(labels)} "
            f"slopes, but is {signs!r}."
        )
    return np.broadcast_to(values, len(labels)).copy()
