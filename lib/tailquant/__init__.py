"""Value at Risk by quantile regression.

The public interface is what the book's API page lists: the names in ``__all__`` here and in a few
subpackages. Everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tailquant import _released

if TYPE_CHECKING:
    from tailquant import core, data, models, plots
    from tailquant.core import check_model
    from tailquant.core.alerts import ConvergenceWarning, InputWarning
    from tailquant.core.alignment import align
    from tailquant.core.rolling import rolling_fit, rolling_forecast
    from tailquant.core.volatility import garman_klass
    from tailquant.cross_section import (
        accounting_characteristics,
        calibrate_forecast,
        csqr,
        mark_members,
        return_characteristics,
    )
    from tailquant.evaluation import (
        backtest,
        backtest_shortfall,
        check_loss,
        count_crossings,
        diagnose,
        diebold_mariano,
        fz_loss,
        model_confidence_set,
        rearrange,
        violations,
    )
    from tailquant.evaluation.contributions import risk_contributions
    from tailquant.evaluation.in_sample import in_sample_dq
    from tailquant.evaluation.intervals import forecast_interval
    from tailquant.evaluation.tracking import track_level
    from tailquant.experiments.comparison import compare
    from tailquant.experiments.descriptive import describe
    from tailquant.models.caviar import CAViaR
    from tailquant.models.registry import model, model_names
    from tailquant.readers.bars import read_ohlc
    from tailquant.readers.prices import read_prices
    from tailquant.regimes.change_points import factor_break_test, rolling_pca, smooth
    from tailquant.regimes.switch import switch_forecasts
    from tailquant.regression.lasso import lasso, lasso_path
    from tailquant.regression.linear import quantile_regression
    from tailquant.regression.slopes import equal_slopes
    from tailquant.replication.ledger import ledger

# Each name is imported on first use, so that the command line starts at once.
_SUBMODULES = ("core", "data", "models", "plots")
_HOMES = {
    "CAViaR": "models.caviar",
    "ConvergenceWarning": "core.alerts",
    "InputWarning": "core.alerts",
    "accounting_characteristics": "cross_section",
    "align": "core.alignment",
    "backtest": "evaluation",
    "backtest_shortfall": "evaluation",
    "calibrate_forecast": "cross_section",
    "check_loss": "evaluation",
    "check_model": "core",
    "compare": "experiments.comparison",
    "count_crossings": "evaluation",
    "csqr": "cross_section",
    "describe": "experiments.descriptive",
    "diagnose": "evaluation",
    "diebold_mariano": "evaluation",
    "equal_slopes": "regression.slopes",
    "factor_break_test": "regimes.change_points",
    "forecast_interval": "evaluation.intervals",
    "fz_loss": "evaluation",
    "garman_klass": "core.volatility",
    "in_sample_dq": "evaluation.in_sample",
    "lasso": "regression.lasso",
    "lasso_path": "regression.lasso",
    "ledger": "replication.ledger",
    "mark_members": "cross_section",
    "model": "models.registry",
    "model_confidence_set": "evaluation",
    "model_names": "models.registry",
    "quantile_regression": "regression.linear",
    "read_ohlc": "readers.bars",
    "read_prices": "readers.prices",
    "rearrange": "evaluation",
    "return_characteristics": "cross_section",
    "risk_contributions": "evaluation.contributions",
    "rolling_fit": "core.rolling",
    "rolling_forecast": "core.rolling",
    "rolling_pca": "regimes.change_points",
    "smooth": "regimes.change_points",
    "switch_forecasts": "regimes.switch",
    "track_level": "evaluation.tracking",
    "violations": "evaluation",
}

__all__ = [
    "CAViaR",
    "ConvergenceWarning",
    "InputWarning",
    "accounting_characteristics",
    "align",
    "backtest",
    "backtest_shortfall",
    "calibrate_forecast",
    "check_loss",
    "check_model",
    "compare",
    "core",
    "count_crossings",
    "csqr",
    "data",
    "describe",
    "diagnose",
    "diebold_mariano",
    "equal_slopes",
    "factor_break_test",
    "forecast_interval",
    "fz_loss",
    "garman_klass",
    "in_sample_dq",
    "lasso",
    "lasso_path",
    "ledger",
    "mark_members",
    "model",
    "model_confidence_set",
    "model_names",
    "models",
    "plots",
    "quantile_regression",
    "read_ohlc",
    "read_prices",
    "rearrange",
    "return_characteristics",
    "risk_contributions",
    "rolling_fit",
    "rolling_forecast",
    "rolling_pca",
    "smooth",
    "switch_forecasts",
    "track_level",
    "violations",
]

_released.keep_old_modules()


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f"{__name__}.{name}")
    if name in _HOMES:
        globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
