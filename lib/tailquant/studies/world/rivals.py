"""What the two contests share: their own rivals, and their way of running a field."""

import sys
from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tailquant._types import Floats
from tailquant.core import Estimate, Model, Sample, alerts, checks
from tailquant.experiments.comparison import Comparison, compare
from tailquant.models.garch import GARCH, FilteredHS
from tailquant.models.pooled import pool
from tailquant.models.range_hs import RangeHS

WINDOW, WEEK, MONTH, QUARTER = 1000, 5, 21, 63
_HEAD_START = 500  # days of forecasts before the scored ones, in which a rival's tracking settles


def gjr_t(level: float, kind: type[GARCH] = GARCH) -> Model:
    """GJR-t, or with ``FilteredHS`` filtered historical simulation on its volatility."""
    model = kind(level, asymmetric=True)
    model.errors, model._batch = "t", sys.maxsize  # Every refit starts from the one before.
    return model


GARCH_PAIR = {"GJR-t": gjr_t, "Filtered HS": partial(gjr_t, kind=FilteredHS)}


class OwnRegression(RangeHS):
    """The pooled model's regression, fitted to the asset's own window alone."""

    def fit_sample(self, sample: Sample, previous: Estimate | None) -> Estimate:
        rows = pool.Rows(*self._known(sample), np.empty(0, np.int64))
        return Estimate(pool.regress(rows, self.level)[0])

    def quantile_path(self, estimate: Estimate, sample: Sample, first: int) -> Floats:
        return self._volatility(estimate, sample)[first:]

    shortfall_path = Model.shortfall_path


def first_days(returns: pd.Series, start: str) -> tuple[Any, Any]:
    """The first day that a tracked rival forecasts, and the first that is scored."""
    scored = max(checks.first_row_from(returns.index, start, "start"), WINDOW)
    if scored >= len(returns):
        raise ValueError(f"returns must run past {start}, and past their first 1,000 days.")
    return returns.index[max(scored - _HEAD_START, WINDOW)], returns.index[scored]


def race(returns: Any, models: Mapping[str, Any], *design: Any, **options: Any) -> Comparison:
    """A comparison in which no model may fail. Its unsound fits are counted, and not warned of."""
    with alerts.unreported(alerts.RangeWarning, alerts.ComparisonWarning):
        result = compare(returns, models, *design, progress=False, **options)
    for row in result.problems.query("failed").itertuples():
        raise ValueError(f"{row.model} failed. {row.problem}")
    return result


def count_fits(result: Comparison, name: str, level: Any = slice(None)) -> Counter[str]:
    """A model's unsound fits, and all its fits."""
    rows = result.table.loc[:, level, name]
    return Counter({name: int(rows["unsound"].sum()), f"{name} fits": int(rows["fits"].sum())})
