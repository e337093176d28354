"""Ways to turn a model of tomorrow's return into one of the sum of the next several.

A model chooses its way in a method ``_over``, which returns another model for the rolling engine.
Simulation is in ``models/simulated.py``.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple, NoReturn

import numpy as np

from tailquant._types import Floats, Ints
from tailquant.core.model import Model
from tailquant.core.sample import Estimate, Sample

FEWEST_STRETCHES = 10  # that do not overlap, for anything to be learnt from a sample's sums


class Horizon(NamedTuple):
    """The days to add up, and the settings for a model that simulates them."""

    days: int
    paths: int = 10_000
    seed: int = 0


def sums(values: Floats, days: int) -> Floats:
    """Row t adds rows t to ``t + days - 1``. Only complete sums are given."""
    count = max(len(values) - days + 1, 0)
    total = values[:count].copy()
    for later in range(1, days):  # differences of a running total would round by its length
        total += values[later : later + count]
    return total


def refuse(model: Model, days: int, reason: str = "") -> NoReturn:
    """Say that a model cannot forecast so far."""
    raise ValueError(
        f"{model!r} forecasts one day only, but horizon is {days}: "
        f"{reason or 'it can neither simulate the later days nor be fitted to their sum'}. Use a "
        "model such as 'filtered-hs' or 'har-qr', or pass square_root=True to multiply the one-day "
        f"forecast by the root of {days}, which is right only for iid normal returns of mean zero."
    )


def over(model: Model, horizon: Horizon, square_root: bool = False) -> Model:
    """The model of the summed returns."""
    if horizon.days == 1:
        return model
    if square_root:
        return SquareRoot(model, horizon)
    # The method is not inherited, as it would pass over whatever a subclass has changed.
    if (method := vars(type(model)).get("_over")) is None:
        refuse(model, horizon.days)
    return method(model, horizon)


class SeveralDays(Model):
    """A model that leaves to a one-day model whatever it does not change."""

    def __init__(self, daily: Model, horizon: Horizon) -> None:
        super().__init__(daily.level)
        self.daily, self.horizon = daily, horizon

    def __repr__(self) -> str:
        return f"{self.daily!r} over {self.horizon.days} days"

    def parameter_names(self, sample: Sample) -> list[Any]:
        return self.daily.parameter_names(sample)

    def check_sample(self, sample: Sample) -> None:
        self.daily.check_sample(sample)

    def fit_sample(self, sample: Sample, previous: Estimate | None) -> Estimate:
        return self.daily.fit_sample(sample, previous)

    def quantile_path(self, estimate: Estimate, sample: Sample, first: int) -> Floats:
        return self.daily.quantile_path(estimate, sample, first)

    def shortfall_path(self, estimate: Estimate, sample: Sample, first: int) -> Floats:
        return self.daily.shortfall_path(estimate, sample, first)

    def _vintages(self, dates: Any) -> Ints | None:
        return self.daily._vintages(dates)

    @property
    def _kin(self) -> Hashable:
        return self.daily._kin

    def _sample(self, returns: Any, exog: Any) -> Sample:
        return self.daily._sample(returns, exog)


class SquareRoot(SeveralDays):
    """The one-day forecast, times the root of the number of days."""

    def quantile_path(self, estimate: Estimate, sample: Sample, first: int) -> Floats:
        return np.sqrt(self.horizon.days) * super().quantile_path(estimate, sample, first)

    def shortfall_path(self, estimate: Estimate, sample: Sample, first: int) -> Floats:
        return np.sqrt(self.horizon.days) * super().shortfall_path(estimate, sample, first)


@dataclass(frozen=True)
class _WithSums(Sample):
    """Days, each with the sum of returns that starts on it."""

    ahead: Any = None
    days: int = 1

    @property
    def _target(self) -> Floats:
        return self.ahead

    @property
    def _overlap(self) -> int:
        return self.days - 1


class Direct(SeveralDays):
    """A regression of the sums on the daily regressors. It is for models that fit ``_target``.

    The sums that start on a sample's last days end after it, so those days are not fitted.
    """

    def _complete(self, sample: Sample) -> Sample:
        ahead = sums(sample.y, self.horizon.days)
        kept = sample.rows(0, len(ahead))
        return _WithSums(kept.y, kept.x, kept.dates, kept.names, ahead, self.horizon.days)

    def check_sample(self, sample: Sample) -> None:
        days = self.horizon.days
        least = max(self.daily.min_days + days - 1, FEWEST_STRETCHES * days)
        if len(sample) < least:
            raise ValueError(
                f"The sample is too short: {self!r} needs at least {least} days, as it learns from "
                f"complete sums only, but got {len(sample)}. Use a longer sample or window."
            )
        self.daily.check_sample(self._complete(sample))

    def fit_sample(self, sample: Sample, previous: Estimate | None) -> Estimate:
        return self.daily.fit_sample(self._complete(sample), previous)


class OnSums(Direct):
    """A model without dynamics, applied to the overlapping sums as if they were days."""

    def _complete(self, sample: Sample) -> Sample:
        days = self.horizon.days
        ends = sample.dates[days - 1 :]
        return Sample(sums(sample.y, days), sums(sample.x, days), ends, sample.names)

    def quantile_path(self, estimate: Estimate, sample: Sample, first: int) -> Floats:
        complete = first - self.horizon.days + 1
        return self.daily.quantile_path(estimate, self._complete(sample), complete)

    def shortfall_path(self, estimate: Estimate, sample: Sample, first: int) -> Floats:
        complete = first - self.horizon.days + 1
        return self.daily.shortfall_path(estimate, self._complete(sample), complete)
