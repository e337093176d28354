"""The checks that every model must pass, in one call."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tailquant._types import Floats
from tailquant.core import alerts, checks
from tailquant.core.fit import Fit
from tailquant.core.model import Model
from tailquant.core.rolling import require_model, rolling_fit
from tailquant.core.sample import Estimate

_TEST_DAYS, _REFIT = 60, 25


def _require(holds: Any, otherwise: str) -> None:
    if not holds:
        raise AssertionError(otherwise)


def _simulated(days: int) -> pd.Series:
    """GARCH returns with t shocks, of about the size of daily percent returns."""
    shocks = np.random.default_rng(0).standard_t(6, days) * np.sqrt(4 / 6)
    returns, variance = np.empty(days), 1.0
    for t, shock in enumerate(shocks):
        returns[t] = np.sqrt(variance) * shock
        variance = 0.03 + 0.1 * returns[t] ** 2 + 0.87 * variance
    return pd.Series(returns, pd.bdate_range("2000-01-03", periods=days))


def _spoilt_from(data: Any, day: Any) -> Any:
    """A copy with other values from a date on."""
    if data is None:
        return None
    spoilt = data.astype(float)
    later = spoilt.loc[day:]
    spoilt.loc[day:] = 3 * later.to_numpy()[::-1] + later.to_numpy().std()
    return spoilt


@dataclass(frozen=True)
class _Trial:
    """A model and its data. Each check is a method that raises ``AssertionError``."""

    model: Model
    returns: Any
    exog: Any

    @property
    def window(self) -> int:
        return len(self.returns) - _TEST_DAYS

    @cached_property
    def fit(self) -> Fit:
        return self.model.fit(self.returns.iloc[: self.window], self.exog)

    @cached_property
    def has_shortfall(self) -> bool:
        try:
            _ = self.fit.next_shortfall
        except ValueError:
            return False
        return True

    def roll(self, returns: Any, exog: Any, expanding: bool = False) -> pd.DataFrame:
        run = rolling_fit(
            self.model, returns, self.window, _REFIT, expanding=expanding, exog=exog, progress=False
        )
        return pd.concat([run.forecast, *([run.shortfall] if self.has_shortfall else [])], axis=1)

    def shapes(self) -> None:
        model, sample = self.model, self.model._sample(self.returns, self.exog)
        estimate, names = model.fit_sample(sample, None), model.parameter_names(sample)
        _require(
            isinstance(estimate, Estimate) and np.shape(estimate.params) == (len(names),),
            f"fit_sample must return an Estimate with one number for each of {names}, but "
            f"returned {estimate!r}.",
        )
        for first in (model.burn_in, len(sample)):
            path: Floats = model.quantile_path(estimate, sample, first)
            _require(
                np.shape(path) == (len(sample) - first + 1,),
                f"quantile_path must return days {first} to {len(sample)} of a sample of "
                f"{len(sample)}, which is {len(sample) - first + 1} values, but its result has "
                f"shape {np.shape(path)}. The last value is for the day after the sample.",
            )
            _require(
                np.isfinite(path).all(),
                f"quantile_path is not finite on day {first + np.argmin(np.isfinite(path))}. Set "
                "burn_in to the days that it needs before its first value.",
            )

    def look_ahead(self) -> None:
        for expanding in (False, True):
            honest = self.roll(self.returns, self.exog, expanding)
            for day in honest.index[[_REFIT, _REFIT + 10]]:  # with a refit, and without one
                returns, exog = _spoilt_from(self.returns, day), _spoilt_from(self.exog, day)
                moved = (self.roll(returns, exog, expanding) != honest).loc[:day].any(axis=1)
                _require(
                    not moved.any(),
                    f"Changing the data from {checks.label(day)} on changed the forecast for "
                    f"{checks.label(moved.idxmax())}. Day t may use only the rows before t: look "
                    "for a missing lag, or a statistic of the whole sample in quantile_path.",
                )

    def repeats(self) -> None:
        first, second = (self.roll(self.returns, self.exog) for _ in range(2))
        _require(
            first.equals(second),
            "Two runs on the same data gave different forecasts. Seed whatever is random inside "
            "fit_sample, and keep what it learns in the Estimate and not on the model.",
        )

    def units(self) -> None:
        given, smaller = (self.roll(self.returns / k, self.exog).to_numpy() for k in (1, 100))
        _require(
            np.allclose(100 * smaller, given, rtol=1e-4, atol=1e-6 * np.abs(given).max()),
            "With the returns divided by 100, the forecasts must be divided by 100 too, but a "
            f"typical one goes from {np.median(given):.4g} to {np.median(smaller):.4g}. Look for "
            "a constant that has the units of a return, or pass units=False if one is meant.",
        )

    def tail(self) -> None:
        level, fitted = self.model.level, self.fit.fitted
        below = (self.fit._sample.y[self.model.burn_in :] < fitted).mean()
        _require(
            abs(below - level) < 0.25,
            f"{below:.0%} of the returns lie below the fitted quantile at level {level:g}. The "
            "quantile is signed, so in the left tail it is negative: check its sign and its level.",
        )
        if self.has_shortfall:
            outward = (self.fit.shortfall - fitted) * (-1 if level <= 0.5 else 1)
            _require(
                (outward >= -1e-9 * fitted.abs()).all(),
                "The expected shortfall must lie at or beyond the quantile, but does not on "
                f"{checks.label(outward.idxmin())}. It is signed, like the quantile.",
            )

    def bad_input(self) -> None:
        r = self.returns
        with_gap = r.copy()
        with_gap.iloc[1] = np.nan
        cases = {
            "a missing return": with_gap,
            "an infinite return": with_gap.fillna(np.inf),
            "dates that run backwards": r.iloc[::-1],
            "a repeated date": pd.concat([r.iloc[:1], r]),
            "constant returns": 0 * r,
            "a sample of three days": r.iloc[:3],
        }
        for name, returns in cases.items():
            try:
                self.model.fit(returns, self.exog)
            except ValueError:
                continue
            raise AssertionError(
                f"fit accepted {name}. If you replace fit or check_sample, call super()'s too."
            )


def check_model(model: Model, returns: Any = None, exog: Any = None, *, units: bool = True) -> None:
    """Try a model for the common faults, and raise ``AssertionError`` naming each that it has.

    ============  ==========================================================================
    shapes        It gives a number for each parameter, and a finite quantile for each day.
    repeats       Two runs give the same forecasts.
    look-ahead    Changing later returns, or later ``exog``, changes no earlier forecast.
    units         Returns divided by 100 give forecasts divided by 100.
    tail          The quantile is in the right tail, and any expected shortfall beyond it.
    bad input     Missing, infinite, unsorted, repeated, constant and short data are refused.
    ============  ==========================================================================

    A pass does not show that the forecasts are good: :func:`backtest` tests that. Nor can it see
    the future in data that the model brings along itself.

    Parameters
    ----------
    model : Model
        An unfitted model, such as ``tq.model("garch-t", 0.01)``.
    returns : Series, optional
        By default, simulated percent returns. The last 60 days are forecast.
    exog : DataFrame, optional
        For a model that takes other series. With simulated returns, they are simulated too.
    units : bool, default True
        Whether to run the check of units. Pass False for a model with a setting that has the units
        of the returns.

    Raises
    ------
    AssertionError
        If the model fails a check. A model that passes gives no output.

    Examples
    --------
    >>> import tailquant as tq
    >>> tq.check_model(tq.model("riskmetrics", 0.01))
    """
    require_model(model)
    units = checks.check_flag(units, "units")
    if returns is None:
        if exog is not None:
            raise ValueError("exog needs the returns that go with it. Pass both, or neither.")
        returns = _simulated(max(750, 2 * model.min_days) + _TEST_DAYS)
        if model.takes_exog:
            noise = np.random.default_rng(1).lognormal(0, 0.5, (len(returns), 3))
            exog = pd.DataFrame(noise, returns.index, ["a", "b", "c"]).mul(returns.abs(), axis=0)
            try:
                model._sample(returns, exog)
            except ValueError:  # it may take only one
                exog = exog[["a"]]
    if len(returns) < model.min_days + _TEST_DAYS:
        raise ValueError(
            f"The sample is too short: the checks need {model.min_days + _TEST_DAYS} days, but "
            f"got {len(returns)}. Pass more, or leave returns out."
        )
    returns = (checks.as_series if np.ndim(returns) == 1 else checks.as_frame)(returns, "returns")
    exog = None if exog is None else checks.rows_on(exog, returns.index, "exog")
    trial = _Trial(model, returns, exog)
    # A later stage would only fail for the same cause as an earlier one, and less clearly.
    stages: list[dict[str, Callable[[], None]]] = [
        {"shapes": trial.shapes},
        {"repeats": trial.repeats},
        {
            "look-ahead": trial.look_ahead,
            **({"units": trial.units} if units else {}),
            "tail": trial.tail,
            "bad input": trial.bad_input,
        },
    ]
    for stage in stages:
        faults = []
        for name, check in stage.items():
            try:
                with alerts.unreported(alerts.ConvergenceWarning, alerts.InputWarning):
                    check()  # spoilt data gives unsound fits
            except AssertionError as error:
                faults.append(f"\n- {name}: {error}")
        _require(not faults, f"{model!r} fails these checks:{''.join(faults)}")
