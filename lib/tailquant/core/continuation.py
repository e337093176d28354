"""Joining later days to a fitting sample, with a check that they really continue it."""

import numpy as np
import pandas as pd

from tailquant._types import Floats
from tailquant.core import alerts, checks
from tailquant.core.sample import Sample

_LONGEST_CLOSURE = 5  # in usual steps; New York closed for this long in September 2001


def _steps(dates: pd.Index) -> tuple[Floats, float]:
    """The distance of each label from the one before, and how far a holiday can stretch it."""
    if isinstance(dates, pd.PeriodIndex):
        dates = dates.to_timestamp()
    elif dates.inferred_type in ("date", "datetime"):
        dates = pd.to_datetime(dates)
    if not isinstance(dates, pd.DatetimeIndex):
        numeric = dates.dtype.kind in "iuf"
        return np.diff(dates.to_numpy(float)) if numeric else np.ones(len(dates) - 1), 0.0
    dates = dates.tz_localize(None)
    days = dates.to_numpy().astype("datetime64[D]")
    if np.is_busday(days).all() and (np.diff(days) > np.timedelta64(0, "D")).all():
        return np.busday_count(days[:-1], days[1:]).astype(float), 1.0
    return np.diff(dates.to_numpy()) / np.timedelta64(1, "D"), 1 / 24  # the clocks change


def _check_no_gap(dates: pd.Index, fitted: int, overlaps: bool) -> None:
    """Compare the steps after the first ``fitted`` dates with those among them.

    Without the exchange's calendar, one missing day cannot be told from a holiday. So a step that
    is merely unusual warns, and only one that no closure explains raises.
    """
    steps, holiday = _steps(dates)
    known, later = steps[: fitted - 1], steps[fitted - 1 :]
    if not len(known):
        return
    usual = np.median(known)
    ordinary = max(np.quantile(known, 0.995, method="higher"), usual + holiday)
    closure = max(known.max(), _LONGEST_CLOSURE * usual * (holiday > 0))

    def gap(at: int) -> str:
        before, after = (checks.label(dates[fitted + at + i]) for i in (-1, 0))
        return (
            f"returns must continue the fitting sample without a gap, but jump from {before} to "
            f"{after}, so the forecasts would not know of the days between."
        )

    if not overlaps and later[0] > max(ordinary, closure):
        raise ValueError(f"{gap(0)} Pass the whole series, and select from the result.")
    if not overlaps and later[0] > ordinary:
        alerts.warn(f"{gap(0)} Pass the whole series, unless the market was closed.")
    elif later.max() > 2 * max(ordinary, closure):
        alerts.warn(f"{gap(int(later.argmax()))} Supply them, unless the market was closed.")


def _check_same_series(past: Sample, new: Sample) -> None:
    """Warn if the days that both samples hold have other returns, beyond rounding."""
    rows = past.dates.get_indexer(new.dates)
    shared = np.flatnonzero(rows >= 0)
    differs = shared[np.abs(new.y[shared] - past.y[rows[shared]]) > 0.01 * past.y.std()]
    if len(differs):
        first = differs[0]
        alerts.warn(
            f"returns differ from the fitting sample's on {len(differs)} day(s): on "
            f"{checks.label(new.dates[first])} they are {new.y[first]:.4g}, not "
            f"{past.y[rows[first]]:.4g}. The fitting sample's were used. Check the asset and the "
            "units. An array has no dates, so it must start where the fitting sample did."
        )


def join(past: Sample, new: Sample) -> Sample:
    """The fitting sample, and then those days of ``new`` that follow it."""
    last = past.dates[-1]
    try:
        follows = new.dates.dtype.kind == past.dates.dtype.kind and new.dates[-1] > last
    except TypeError:  # only one has a time zone
        raise ValueError(
            f"returns must have the same kind of dates as the fitting sample, {past.dates.dtype}, "
            f"but have {new.dates.dtype}. Convert them, such as with .tz_localize()."
        ) from None
    if not follows:
        raise ValueError(
            f"returns must run past the fitting sample's last day, {checks.label(last)}, but end "
            f"at {checks.label(new.dates[-1])}. Pass the whole series, or read .next_quantile for "
            "tomorrow."
        )
    if set(new.names) != set(past.names):
        raise ValueError(
            f"The fit used the series {list(past.names)}, but got {list(new.names)}. "
            "Pass the same columns."
        )
    _check_same_series(past, new)
    first = int(new.dates.searchsorted(last, side="right"))
    new = new.rows(first, len(new))
    dates = past.dates.append(new.dates)
    _check_no_gap(dates, len(past), overlaps=first > 0)
    x = new.x[:, [new.names.index(name) for name in past.names]]
    return Sample(np.concatenate([past.y, new.y]), np.vstack([past.x, x]), dates, past.names)
