"""Crossing a comparison's choices into cells, and finding bad input before any model is fitted."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailquant.core import Model, alerts, checks
from tailquant.core.horizon import FEWEST_STRETCHES, Horizon, over
from tailquant.core.rolling import UpTo
from tailquant.evaluation import overlap
from tailquant.experiments import entrants
from tailquant.experiments.entrants import Forecasts, about

WINDOW, REFIT, EXPANDING = 1000, 21, "expanding"


class Plan(NamedTuple):
    """One rolling run, of which ``first`` is the row of the first forecast."""

    model: Model
    exog: Any
    window: Any
    refit: int
    first: int


@dataclass(frozen=True)
class Cell:
    """One asset, level and design. Its entrants are scored on the same days, and ranked together.

    ``rows`` are those days' places in the returns. An entrant's plan gives way to its forecasts.
    """

    asset: Hashable
    level: float
    choices: dict[str, Hashable]
    returns: pd.Series
    rows: slice
    entrants: dict[Hashable, Any]
    without: tuple[Any, ...] = ()

    @property
    def key(self) -> tuple[Hashable, ...]:
        return self.asset, self.level, *self.choices.values()


def is_list(value: Any) -> bool:
    """Whether a choice holds several values to cross."""
    return isinstance(value, list | tuple | range | np.ndarray | pd.Index)


def _listed(value: Any, name: str) -> list[Any]:
    values = list(value) if is_list(value) else [value]
    if not values or len(set(map(str, values))) < len(values):
        raise ValueError(f"{name} must have one or more distinct values, but is {value!r}.")
    if is_list(value) and any(isinstance(each, Mapping) for each in values):
        raise ValueError(f"{name} is either a list to cross or a dict by model, but is {value!r}.")
    return [each.item() if isinstance(each, np.number) else each for each in values]


def _by_model(value: Any, name: str, models: list[Hashable], default: int) -> dict[Hashable, Any]:
    """Each model's window or refit interval."""
    given = value if isinstance(value, Mapping) else dict.fromkeys(models or [None], value)
    if isinstance(value, Mapping) and (unknown := [k for k in value if k not in models]):
        raise ValueError(f"{name} names {unknown}, but the models to be fitted are {models}.")
    for each in given.values():
        if not (name == "window" and isinstance(each, str) and each == EXPANDING):
            checks.check_count(each, name + ', unless it is "expanding",' * (name == "window"))
    return {label: given.get(label, default) for label in models}


def _grows(window: Any) -> bool:
    return window == EXPANDING or isinstance(window, UpTo)


def _first_rows(assets: dict[Hashable, pd.Series], start: Any, windows: list[Any]) -> list[int]:
    """Each asset's first forecast. Every window gets the same, and so the same days."""
    least = max((each for each in windows if not _grows(each)), default=0)
    if start is None:
        return [least or WINDOW * bool(windows)] * len(assets)
    rows = [checks.first_row_from(series.index, start, "start") for series in assets.values()]
    if late := [asset for asset, row in zip(assets, rows, strict=True) if row < least]:
        words = (
            f"start is {checks.label(start)}, but a window of {least} days needs that many first"
        )
        if len(late) == len(assets):
            raise ValueError(f"{words}, and there are {max(rows)}. Start later, or shorten it.")
        alerts.warn(f"{words}. So the forecasts of {late} start later, as soon as they have them.")
    return [max(row, least) for row in rows]


def check_model(model: Model, returns: pd.Series, exog: Any, days: int, horizon: int) -> None:
    """Raise if a model cannot take this horizon, these regressors, or a window of so many days."""
    with alerts.unreported(alerts.InputWarning):  # The run itself will say.
        over(model, Horizon(horizon))._sample(returns, exog)
    if days < model.min_days:
        raise ValueError(
            f"The sample is too short: {model!r} needs at least {model.min_days} days, but got "
            f"{days}. Use a longer window, or a later start."
        )


def _common_rows(returns: pd.Series, first: int, given: list[Forecasts], horizon: int) -> slice:
    ends = [returns.index.get_indexer(f.var.index[[0, -1]]) for f in given if f.var is not None]
    first, last = (
        max([first, *(e[0] for e in ends)]),
        min([len(returns) - 1, *(e[1] for e in ends)]),
    )
    days = min(last, len(returns) - horizon) - first + 1
    if days < FEWEST_STRETCHES * horizon:
        raise ValueError(
            f"The sample is too short: of its {len(returns)} days, {max(days, 0)} have a forecast "
            f"from every model, and it takes {FEWEST_STRETCHES * horizon}. Use more data, a "
            "shorter window or an earlier start."
        )
    return slice(first, last + 1)


def cells(
    returns: Any, models: Any, level: Any, choices: dict[str, Any], exog: Any, horizon: int
) -> list[Cell]:
    """Every combination, in the order given. ``choices`` has the window, refit and start."""
    assets, given = entrants.read_assets(returns), entrants.read_models(models)
    levels = [checks.check_level(each) for each in _listed(level, "level")]
    made: dict[float, dict[Hashable, Model]] = {each: {} for each in levels}
    for each, (label, entrant) in product(levels, given.items()):
        with about(f"Model {label}"):
            if (model := entrants.as_model(entrant, each)) is not None:
                made[each][label] = model
    fitted = list(made[levels[0]])
    regressors = entrants.read_exog(exog, made[levels[0]], list(assets))
    lists = {name: _listed(value, name) for name, value in choices.items()}
    windows = [_by_model(each, "window", fitted, WINDOW) for each in lists["window"]]
    refits = [_by_model(each, "refit", fitted, REFIT) for each in lists["refit"]]
    lengths = [days for by_model in windows for days in by_model.values()]
    starts = [
        dict(zip(assets, _first_rows(assets, s, lengths), strict=True)) for s in lists["start"]
    ]
    for (asset, series), rows in product(assets.items(), starts):
        with about(f"Asset {asset}"):
            _common_rows(series, rows[asset], [], horizon)
    for series in assets.values():
        overlap.check_horizon(series, horizon)
    names = {k: ["earliest" if each is None else each for each in v] for k, v in lists.items()}

    found = []
    for (asset, series), each in product(assets.items(), levels):
        ready, earliest = {}, min(rows[asset] for rows in starts)
        for label, entrant in given.items():
            with about(f"Model {label} on {asset}"):
                if label in fitted:
                    days = min(earliest if _grows(w[label]) else w[label] for w in windows)
                    data = regressors.get((label, asset))
                    check_model(made[each][label], series, data, days, horizon)
                else:
                    needed = [asset] * (len(assets) > 1) + [each] * (len(levels) > 1)
                    forecast = entrants.pick(entrant, [asset, each], needed)
                    ready[label] = entrants.finished(forecast, series, each, horizon)
        designs = zip(product(*names.values()), product(windows, refits, starts), strict=True)
        for values, (window, refit, first) in designs:
            plans = {
                k: Plan(model, regressors.get((k, asset)), window[k], refit[k], first[asset])
                for k, model in made[each].items()
            }
            with about(f"Asset {asset}"):
                rows = _common_rows(series, first[asset], list(ready.values()), horizon)
            if values[-1] != "earliest" and rows.start > first[asset]:
                alerts.warn(
                    f"start is {checks.label(values[-1])}, but a finished forecast of {asset} "
                    f"begins on {checks.label(series.index[rows.start])}. All are scored from then."
                )
            crossed = {k: v for k, v in zip(names, values, strict=True) if is_list(choices[k])}
            field = {label: (plans | ready)[label] for label in given}
            found.append(Cell(asset, each, crossed, series, rows, field))
    return found
