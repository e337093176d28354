"""The models that need only one return series, by name."""

from collections.abc import Callable
from functools import partial

from tailquant.core import Model, checks
from tailquant.models.caviar import CAViaR
from tailquant.models.garch import GARCH, FilteredHS, GarchEVT
from tailquant.models.historical import AgeWeightedHS, HistoricalSimulation
from tailquant.models.joint import CAViaRES, ScoreES
from tailquant.models.parametric import Normal, RiskMetrics
from tailquant.models.pooled import PooledQR
from tailquant.models.range_hs import RangeHS
from tailquant.models.regime_switching import RegimeSwitching
from tailquant.models.volatility_qr import EwmaQR, GarchQR, HarQR

_MODELS: dict[str, Callable[[float], Model]] = {
    "hs": HistoricalSimulation,
    "age-hs": AgeWeightedHS,
    "normal": Normal,
    "riskmetrics": RiskMetrics,
    "garch": GARCH,
    "garch-t": partial(GARCH, errors="t"),
    "gjr": partial(GARCH, asymmetric=True),
    "gjr-t": partial(GARCH, asymmetric=True, errors="t"),
    "filtered-hs": FilteredHS,
    "garch-evt": GarchEVT,
    "ewma-qr": EwmaQR,
    "garch-qr": GarchQR,
    "har-qr": HarQR,
    **{
        f"caviar-{spec}": partial(CAViaR, spec, constrained=True)
        for spec in ("sav", "as", "igarch", "adaptive")
    },
    "regime-switching": RegimeSwitching,
    "pooled-qr": PooledQR,
    "caviar-es": CAViaRES,
    "score-es": ScoreES,
    "range-hs": RangeHS,
}


def model_names() -> list[str]:
    """List the names that :func:`model` takes.

    Returns
    -------
    list of str
        The name of every model that needs only one series of returns.

    Examples
    --------
    >>> import tailquant as tq
    >>> tq.model_names()[:4]
    ['hs', 'age-hs', 'normal', 'riskmetrics']
    """
    return list(_MODELS)


def model(name: str, level: float) -> Model:
    """Make a model by name, with its default settings.

    The classes in :mod:`tailquant.models` take more options. The CAViaR models made here are the
    constrained ones, which forecast more safely.

    Parameters
    ----------
    name : str
        One of :func:`model_names`, such as ``"hs"``, ``"garch-t"`` or ``"caviar-sav"``.
    level : float
        The quantile's probability, in (0, 1): 0.01 for the 99% VaR of a long position, and 0.99 for
        that of a short one.

    Returns
    -------
    Model
        An unfitted model. Call its ``fit``, or pass it to :func:`rolling_forecast`.

    Examples
    --------
    >>> import tailquant as tq
    >>> model = tq.model("riskmetrics", 0.01)
    >>> model
    RiskMetrics(level=0.01, decay=0.94)
    >>> round(model.fit(tq.data.returns("SP500")[:"2019"]).next_quantile, 1)
    -1.1
    """
    return _MODELS[checks.check_choice(name, "The model's name", tuple(_MODELS))](level)
