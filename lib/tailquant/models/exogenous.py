"""Checks that the models with regressors share."""

from typing import Any

import pandas as pd

from tailquant._types import Floats
from tailquant.core import Model, Sample
from tailquant.solvers.linear import Design


def names(sample: Sample) -> list[Any]:
    """The regressors' names. A series without one is called exog."""
    return ["exog" if name is None else name for name in sample.names]


def check_names(sample: Sample, taken: list[str]) -> None:
    """Raise if two regressors share a name, or one has that of the model's own parameters."""
    every = pd.Index([*taken, *names(sample)], dtype=object)
    if every.has_duplicates:
        raise ValueError(
            "exog's columns need distinct names, unlike those of the model's own parameters, but "
            f"{every[every.duplicated()][0]!r} is taken. Rename it."
        )


def required(model: Model, sample: Sample, taken: list[str]) -> Sample:
    """The sample of a model that cannot do without regressors."""
    if not sample.names:
        raise ValueError(
            f"{model!r} needs other series, but got none. Pass them as exog, with each row dated "
            "by the day on which it became known."
        )
    check_names(sample, taken)
    return sample


def check_determined(sample: Sample, X: Floats, parameters: int) -> None:
    """Raise unless each regressor has one best coefficient. They are the last columns of ``X``."""
    if len(sample) <= parameters + 1:
        raise ValueError(
            f"The sample is too short: {len(sample)} days cannot determine {parameters} "
            "parameters. Use more days or fewer columns of exog."
        )
    design, own = Design(X), X.shape[1] - len(sample.names)
    if not design.is_well_conditioned() and (
        columns := [names(sample)[j - own] for j in design.collinear() if j >= own]
    ):
        raise ValueError(
            f"exog's column(s) {columns} are constant, or collinear with each other or with "
            "the model's own terms, so their coefficients are not determined. Drop one."
        )
