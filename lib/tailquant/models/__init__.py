"""VaR models. Each has ``fit`` and ``fix``, and rolls forward in ``rolling_forecast``."""

from tailquant.core import Fit, Model
from tailquant.models.caviar import CAViaR
from tailquant.models.diffusion import DiffusionIndex
from tailquant.models.garch import GARCH, FilteredHS, GarchEVT
from tailquant.models.historical import AgeWeightedHS, HistoricalSimulation
from tailquant.models.joint import CAViaRES, ScoreES
from tailquant.models.lasso_qr import LassoQR
from tailquant.models.own_regressors import Regression
from tailquant.models.parametric import Normal, RiskMetrics
from tailquant.models.pooled import PooledQR
from tailquant.models.portfolio import MonteCarlo, VarianceCovariance
from tailquant.models.range_hs import RangeHS
from tailquant.models.regime_switching import RegimeSwitching
from tailquant.models.volatility_qr import EwmaQR, GarchQR, HarQR
from tailquant.regimes.hmm import HiddenMarkov

__all__ = [
    "GARCH",
    "AgeWeightedHS",
    "CAViaR",
    "CAViaRES",
    "DiffusionIndex",
    "EwmaQR",
    "FilteredHS",
    "Fit",
    "GarchEVT",
    "GarchQR",
    "HarQR",
    "HiddenMarkov",
    "HistoricalSimulation",
    "LassoQR",
    "Model",
    "MonteCarlo",
    "Normal",
    "PooledQR",
    "RangeHS",
    "RegimeSwitching",
    "Regression",
    "RiskMetrics",
    "ScoreES",
    "VarianceCovariance",
]
