"""What a comparison is given, checked: the assets, the models, their regressors and forecasts."""

import inspect
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import joblib
import numpy as np
import pandas as pd

from tailquant.core import Model, alerts, checks
from tailquant.core.rolling import RollingFit
from tailquant.evaluation.hits import line_up
from tailquant.evaluation.shortfall import read_pair
from tailquant.models import PooledQR, RangeHS, registry


@dataclass(frozen=True)
class Forecasts:
    """One model's VaR and ES for one asset and level, or None for those that it does not have."""

    var: pd.Series | None
    shortfall: pd.Series | None = None
    fits: int = 0
    unsound: int = 0
    problems: tuple[Warning, ...] = ()


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Say which of the many inputs an error concerns."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{subject}: {error}") from None


def _trimmed(series: pd.Series) -> pd.Series:
    """A table's column, without the blanks before it starts and after it ends."""
    return series.loc[series.first_valid_index() : series.last_valid_index()]


def _columns(table: pd.DataFrame, name: str) -> dict[Any, pd.Series]:
    checks.check_dates(table.index, name)
    if not table.columns.is_unique:
        raise ValueError(f"{name} needs distinct column names, but has {list(table.columns)}.")
    return {key: _trimmed(column) for key, column in table.items()}


def read_assets(returns: Any) -> dict[Hashable, pd.Series]:
    """Each asset's returns, from a Series, a dict or a table."""
    if isinstance(returns, pd.DataFrame):
        returns = _columns(returns, "returns")
    elif not isinstance(returns, Mapping):
        name = getattr(returns, "name", None)
        returns = {"returns" if name is None else name: returns}
    assets = {}
    for asset, values in returns.items():
        with about(f"Asset {asset}"):
            assets[asset] = checks.check_returns(values)
            checks.check_varies(assets[asset].to_numpy())
    if not assets:
        raise ValueError("returns is empty. Pass a Series, or a dict of them by asset.")
    if len({series.index.dtype.kind.replace("u", "i") for series in assets.values()}) > 1:
        kinds = {asset: str(series.index.dtype) for asset, series in assets.items()}
        raise ValueError(f"The assets need one kind of index, but have {kinds}. Give each dates.")
    return assets


def read_models(models: Any) -> dict[Hashable, Any]:
    """Each entrant under its label."""
    if isinstance(models, pd.DataFrame):
        models = _columns(models, "models")
    elif not isinstance(models, Mapping):
        listed = list(models) if isinstance(models, list | tuple) else [models]
        if strangers := [each for each in listed if not isinstance(each, str | Model)]:
            raise TypeError(
                f"A list of models holds names and models, but this has a "
                f"{type(strangers[0]).__name__}. Give it a label, as in {{'Mine': forecast}}."
            )
        labels = [each if isinstance(each, str) else type(each).__name__ for each in listed]
        if len(set(labels)) < len(labels):
            raise ValueError(f"The models need distinct labels, but are {labels}. Pass a dict.")
        models = dict(zip(labels, listed, strict=True))
    if not models:
        raise ValueError("models is empty. Pass names from tq.model_names(), such as ['hs'].")
    if tuples := [label for label in models if isinstance(label, tuple)]:
        raise ValueError(f"A model's label must be text or a number, but one is {tuples[0]}.")
    return dict(models)


def at_level(model: Model, level: float) -> Model:
    """The same model at another level.

    A user's is built again from its settings, as its constructor may compute things from the level.
    """
    if model.level == level:
        return model
    kind: Any = type(model)
    parts = {k: at_level(v, level) if isinstance(v, Model) else v for k, v in vars(model).items()}
    parts["level"], wanted = level, inspect.signature(kind).parameters
    is_ours, is_kept = kind.__init__.__module__.startswith("tailquant."), set(wanted) <= set(parts)
    if is_ours:  # Ours read the level when they fit, so the constructor only checks the settings.
        twin = object.__new__(kind)
        if is_kept:
            with alerts.unreported(alerts.InputWarning):
                kind(**{name: parts[name] for name in wanted})
    elif is_kept and "level" in wanted:
        own = {name: vars(model)[name] for name in wanted}
        for name in [
            k for k in wanted if k != "level" and wanted[k].default is not wanted[k].empty
        ]:
            rest = {k: value for k, value in own.items() if k != name}
            if joblib.hash(vars(kind(**rest)).get(name)) == joblib.hash(own[name]):
                own = rest  # It is a default, which may depend on the level.
        twin = kind(**{name: parts[name] for name in own})
    else:
        raise ValueError(
            f"it has level {model.level:g}, and cannot be built again at {level:g}, as it does not "
            "keep each argument under its own name. Pass a function of the level instead, such as "
            f"lambda level: {kind.__name__}(level, ...)."
        )
    vars(twin).update(parts | vars(twin))
    return twin


def as_model(entrant: Any, level: float) -> Model | None:
    """The model for a name, a model or a function of the level. None for finished forecasts."""
    if isinstance(entrant, str):
        return registry.model(entrant, level)
    if isinstance(entrant, Model):
        return at_level(entrant, level)
    if isinstance(entrant, pd.Series | pd.DataFrame | Mapping | tuple | RollingFit):
        return None
    if callable(entrant) and not inspect.ismethod(entrant):
        made = (
            entrant(level=level)
            if "level" in inspect.signature(entrant).parameters
            else entrant(level)
        )
        if isinstance(made, Model) and made.level == level:
            return made
    raise ValueError(
        f"it must be a name, an unfitted model, a function that makes one at a given level, or a "
        f"Series of forecasts, but is a {type(entrant).__name__}. A scikit-learn estimator goes "
        "inside tq.models.Regression."
    )


def pick(entrant: Any, wanted: list[Hashable], needed: list[Hashable]) -> Any:
    """Find the forecasts of an asset and a level, in dicts or tables that are keyed by them.

    ``needed`` lists those of the two that the comparison has several of.
    """
    if isinstance(entrant, pd.DataFrame):
        entrant = _columns(entrant, "The table")
    if not isinstance(entrant, Mapping):
        if needed:
            raise ValueError(
                f"one forecast cannot serve several assets or levels, and this is not marked as "
                f"that of {needed[0]}. Pass a dict by asset, by level, or by (asset, level)."
            )
        return entrant
    for keys in (wanted, wanted[::-1], wanted[:1], wanted[1:]):
        if keys and (key := tuple(keys) if len(keys) > 1 else keys[0]) in entrant:
            left = [each for each in wanted if each not in keys]
            return pick(entrant[key], left, [each for each in needed if each in left])
    raise ValueError(
        f"it has no forecast for {wanted}, only for {list(entrant)}. Pass a Series or a pair "
        "(var, shortfall), or a dict of them by asset, by level, or by (asset, level)."
    )


def finished(given: Any, returns: pd.Series, level: float, horizon: int) -> Forecasts:
    """Check a VaR, a pair of VaR and ES, or a rolling fit, and keep the days of the returns."""
    if isinstance(given, RollingFit):
        then, now = (given._model.level, given.horizon), (level, horizon)
        if not np.allclose(then, now, rtol=1e-9, atol=0):
            raise ValueError(f"it was run with the level and horizon {then}, and not {now}.")
        own = pd.Series(given._sample.y, given._sample.dates).reindex(returns.index)
        if ((own - returns).abs() > 1e-6 * returns.std()).mean() > 0.5 * own.notna().mean():
            raise ValueError("it was run on other returns. Check the asset, and the units.")
        found = of_run(given)
    else:
        found = (
            Forecasts(*given) if isinstance(given, tuple) and len(given) == 2 else Forecasts(given)
        )
    if not isinstance(found.var, pd.Series):
        raise ValueError(f"a forecast must be a Series, but is a {type(found.var).__name__}.")
    checks.check_dates(found.var.index, "forecast")
    inside = found.var.index[found.var.index.isin(returns.index)]
    var = _trimmed(found.var.loc[inside[0] : inside[-1]] if len(inside) else found.var)
    shortfall = found.shortfall
    with alerts.collected(alerts.held()) as doubts:
        if shortfall is None:
            line_up(returns, var, level, horizon)
        else:
            read_pair(returns, var, shortfall, level, horizon)
            shortfall = pd.Series(shortfall, var.index, dtype=float)
    return Forecasts(var.astype(float), shortfall, found.fits, found.unsound, tuple(doubts))


def of_run(run: RollingFit) -> Forecasts:
    """What a comparison keeps of a rolling fit."""
    try:
        shortfall = run.shortfall
    except ValueError:  # It models one quantile, and nothing beyond.
        shortfall = None
    return Forecasts(run.forecast, shortfall, len(run.converged), int((~run.converged).sum()))


def read_exog(exog: Any, models: dict[Hashable, Model], assets: list[Hashable]) -> dict[Any, Any]:
    """The regressors for each pair of a label and an asset that has some."""
    takers = [label for label, model in models.items() if model.takes_exog]
    if exog is None:
        return {}
    by_asset = isinstance(exog, Mapping) and set(exog) == set(assets) != set(takers)
    if len(takers) == 1 and (by_asset or not isinstance(exog, Mapping)):
        exog = {takers[0]: exog}
    if not isinstance(exog, Mapping) or not set(exog) <= set(takers):
        given = f"has {list(exog)}" if isinstance(exog, Mapping) else "names none"
        raise ValueError(
            f"exog must name the models that it is for, out of those that take regressors, which "
            f"are {takers}. It {given}. Pass {{label: regressors}}, or {{label: {{asset: "
            "regressors}} if they differ by asset."
        )
    found: dict[Any, Any] = {}
    for label, data in exog.items():
        if isinstance(data, Mapping) and (missing := [a for a in assets if a not in data]):
            raise ValueError(f"exog of {label} lacks {missing}. Give None for an asset without.")
        is_ranged = isinstance(models[label], PooledQR | RangeHS) and data is not None
        if is_ranged and len(assets) > 1 and not isinstance(data, Mapping):
            raise ValueError(f"exog of {label} is each asset's own range. Pass a dict by asset.")
        found |= {(label, a): data[a] if isinstance(data, Mapping) else data for a in assets}
    return found
