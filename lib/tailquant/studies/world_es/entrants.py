"""The entrants that learn from one market alone. Each gives a row a day: its VaR and its ES."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from tailquant._types import Floats
from tailquant.core import Model, Sample, tails
from tailquant.models.garch import GARCH

WEEK, QUARTER, HALF_YEAR = 5, 63, 126


def _spans(first: int, days: int, window: int, refit: int) -> Iterator[tuple[int, int, int]]:
    """Each fit learns from days ``start:day``, at most a window, and forecasts ``day:stop``."""
    for day in range(first, days, refit):
        yield max(day - window, 0), day, min(day + refit, days)


def gjr(
    sample: Sample, level: float, first: int, window: int, unsound: Counter[str]
) -> tuple[Floats, Floats]:
    """GJR-t, and filtered historical simulation on its volatility."""
    model = GARCH(level, asymmetric=True, errors="t")
    student, filtered, estimate = [], [], None
    for start, day, stop in _spans(first, len(sample), window, WEEK):
        estimate = model.fit_sample(sample.rows(start, day), estimate)
        unsound.update({"GJR-t": bool(estimate.problem), "GJR-t fits": 1})
        sigma = model._volatility(estimate, sample.rows(start, stop - 1))
        past, ahead = np.split(sigma, [day - start])
        mean = estimate.params[0]
        shocks = (sample.y[start:day] - mean) / past
        student.append(mean + np.outer(ahead, estimate.state["tail"]))
        filtered.append(mean + np.outer(ahead, tails.sample_tail(shocks, level)))
    return np.vstack(student), np.vstack(filtered)


def weekly(model: Model, sample: Sample, first: int, window: int) -> Floats:
    """A model that has its own ES."""
    pieces = []
    for start, day, stop in _spans(first, len(sample), window, WEEK):
        estimate = model.fit_sample(sample.rows(start, day), None)
        paths = model.quantile_path, model.shortfall_path
        pieces.append([path(estimate, sample.rows(start, stop - 1), day - start) for path in paths])
    return np.hstack(pieces).T


def refitted(
    name: str,
    model: Model,
    sample: Sample,
    first: int,
    window: int,
    refit: int,
    unsound: Counter[str],
) -> Floats:
    """A model whose ES is the multiple of its VaR that has the least FZ0 loss in the window."""
    pieces = []
    for start, day, stop in _spans(first, len(sample), window, refit):
        estimate = model.fit_sample(sample.rows(start, day), None)
        unsound.update({name: bool(estimate.problem), f"{name} fits": 1})
        path = model.quantile_path(estimate, sample.rows(start, stop - 1), 0)
        past, ahead = np.split(path, [day - start])
        multiple = estimate.state.get("multiple")
        if multiple is None:  # a model of the quantile alone gets it in a second step
            multiple = tails.shortfall_multiple(sample.y[start:day], past, model.level)
        pieces.append(np.outer(ahead, [1, multiple]))
    return np.vstack(pieces)
