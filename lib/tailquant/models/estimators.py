"""Preparing a user's scikit-learn estimator to forecast a given quantile."""

import inspect
from typing import Any

from sklearn.base import clone
from sklearn.metrics import make_scorer, mean_pinball_loss


def _settings(estimator: Any) -> dict[str, Any]:
    return estimator.get_params(deep=False) if hasattr(estimator, "get_params") else {}


def _layers(estimator: Any) -> list[Any]:
    """The estimator and those that it wraps, as a pipeline or search does. The last predicts."""
    own = _settings(estimator)
    inner = own["steps"][-1][1] if "steps" in own else own.get("estimator", own.get("regressor"))
    return [estimator, *(_layers(inner) if hasattr(inner, "predict") else [])]


def _level_name(predictor: Any) -> str | None:
    """The setting that holds the quantile. Raise if the loss is not that of a quantile."""
    own = _settings(predictor)
    loss = own.get("loss", own.get("objective"))  # as LightGBM and XGBoost call it
    if loss not in (None, "quantile") and type(predictor).__module__.startswith("sklearn."):
        raise ValueError(
            f"estimator must minimise the check loss, but {type(predictor).__name__} has "
            f"loss={loss!r}, so it would not forecast a quantile. Use one with loss='quantile'."
        )
    by_loss = {"quantile": "alpha", "reg:quantileerror": "quantile_alpha"}
    return "quantile" if "quantile" in own else by_loss.get(str(loss))


def own_level(estimator: Any, level: float) -> float | None:
    """The quantile that the user gave it; ``level`` if none; and None if it has no such setting."""
    if isinstance(estimator, type) or not all(hasattr(estimator, m) for m in ("fit", "predict")):
        raise TypeError(
            f"estimator must be an object with fit and predict, but is {estimator!r}. Try "
            "GradientBoostingRegressor(loss='quantile'), or leave it out for a linear regression."
        )
    predictor = _layers(estimator)[-1]
    if (name := _level_name(predictor)) is None:
        return None
    default = getattr(inspect.signature(type(predictor)).parameters.get(name), "default", None)
    return level if (given := _settings(predictor).get(name)) in (default, None) else given


def prepared(estimator: Any, level: float) -> Any:
    """An unfitted, seeded copy, with its quantile and the scoring of any search at the level."""
    copy = clone(estimator, safe=False)
    *wrappers, predictor = _layers(copy)
    if name := _level_name(predictor):
        predictor.set_params(**{name: level})
    for wrapper in wrappers:
        scoring = _settings(wrapper).get("scoring", "")  # None is R², which is for a mean
        if scoring is None or repr(scoring).startswith("make_scorer(mean_pinball_loss"):
            wrapper.scoring = make_scorer(mean_pinball_loss, alpha=level, greater_is_better=False)
    for key, value in (copy.get_params() if _settings(copy) else {}).items():
        if key.endswith("random_state") and value is None:
            copy.set_params(**{key: 0})
    return copy
