"""Putting another market's series on the dates of the returns, without using the future."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from tailquant.core import alerts, checks

_CLOSED, _ENDED = 14, 5  # days that a holiday can last: within a series, and after its last value


def _days(data: Any, name: str) -> np.ndarray:
    """Each row's date on its own clock, as a count of days. A period is known at its end."""
    index = data.index if isinstance(data, pd.Series | pd.DataFrame) else pd.Index([])
    checks.check_dates(index, name)
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp(how="end").normalize()
    if not len(index) or index.inferred_type not in ("datetime64", "datetime", "date"):
        raise ValueError(
            f"{name} must be a Series or DataFrame with dates as its index, but is a "
            f"{type(data).__name__} without any. Give it its dates, with .set_index()."
        )
    clock = pd.DatetimeIndex(index).tz_localize(None)
    days = clock.normalize()
    checks.check_dates(days, name)
    if not days.equals(clock) and {4, 6} & set(days.day_of_week) == {6}:
        alerts.warn(
            f"{name} has Sundays but no Fridays, so a change of time zone may have dated it a day "
            "early. If so, put it back on its own market's clock, with .tz_convert()."
        )
    return days.to_numpy().astype("datetime64[D]").astype(np.int64)


def align(exog: Any, returns: Any, *, closes_later: bool | Mapping[Any, bool]) -> Any:
    """Put another market's series on the dates of the returns, as known at their close.

    New York closes after Frankfurt and Tokyo. So Monday's VIX holds news that reaches the DAX and
    the Nikkei only on Tuesday, and a forecast for Tuesday that used it would have seen part of its
    outcome. Here each date gets the last value that was known when the returns' market closed.
    Pass the result as ``exog``, and do not shift it: the model applies the lag of one day.

    Parameters
    ----------
    exog : Series or DataFrame
        One row a day at most, dated by the day of its close. NaN marks a day on which a column has
        no value. Only the dates count, each in its own time zone, and not the times of day.
    returns : Series or DataFrame
        The returns to forecast. Only their dates are used. Date a weekly or monthly return by its
        last trading day; a date on a weekend is taken for the Friday before.
    closes_later : bool or dict
        True if ``exog`` becomes known after the close of the returns' market on the same date, as
        the VIX does for Europe and Asia. False if it is known by that close. If in doubt, pass
        True, which cannot use the future. A dict gives the answer for each column.

    Returns
    -------
    Series or DataFrame
        ``exog`` with the index of ``returns``. Over a holiday the last value stands, and it warns
        if that is much older than a holiday explains. Dates before a column's first value get NaN,
        so start the returns after them.

    Notes
    -----
    A value from a day on which only the other market was open is passed over. So to use that
    market's *returns*, align its prices, and take the differences afterwards.

    Examples
    --------
    Tokyo was closed on Monday 13 January 2020, and New York was open.

    >>> import pandas as pd
    >>> import tailquant as tq
    >>> vix = pd.Series([9.0, 10.0, 13.0, 14.0], pd.bdate_range("2020-01-09", "2020-01-14"))
    >>> tokyo = pd.Series([0.5, 0.7], pd.to_datetime(["2020-01-10", "2020-01-14"]))
    >>> tq.align(vix, tokyo, closes_later=True).tolist()
    [9.0, 13.0]
    """
    theirs, ours = _days(exog, "exog"), _days(returns, "returns")
    if len(ours) > 1 and np.median(np.diff(ours)) > 3:  # A week dated Sunday closed on Friday.
        ours = np.busday_offset(ours.astype("datetime64[D]"), 0, "backward").astype(np.int64)
    table, values = pd.DataFrame(exog), checks.as_floats(exog, "exog").reshape(len(exog), -1)
    aligned, stale = np.empty((len(ours), table.shape[1])), []
    for j, column in enumerate(table.columns):
        later = closes_later.get(column) if isinstance(closes_later, Mapping) else closes_later
        if not isinstance(later, bool | np.bool_):
            raise ValueError(
                f"closes_later must be True or False, or a dict that gives one for each of "
                f"{list(table.columns)}, but is {closes_later!r}. If in doubt, pass True."
            )
        name = "exog" if exog.ndim == 1 else f"exog's column {column!r}"
        rows = np.flatnonzero(~np.isnan(values[:, j]))
        days = theirs[rows]
        last = np.searchsorted(days, ours - int(later), side="right") - 1
        if last[-1] < 0:
            raise ValueError(
                f"{name} has no value that was known by {checks.label(returns.index[-1])}, the "
                "last day of the returns. Check the periods that the two cover."
            )
        aligned[:, j] = np.where(last < 0, np.nan, values[rows[last], j])
        step = np.median(np.diff(days)) if len(days) > 1 else 1
        limit = np.maximum(np.where(last == len(days) - 1, _ENDED, _CLOSED), 1.5 * step)
        if (old := ours - days[last] > limit).any():
            since = checks.label(table.index[rows[last[old.argmax()]]])
            stale.append(f"{name} on {old.sum():,} day(s), first after {since}")
    if stale:
        alerts.warn(
            f"A series has ended or has a long gap, so an old value stands in: {'; '.join(stale)}. "
            "Supply the missing values, or leave out that period."
        )
    result = pd.DataFrame(aligned, returns.index, table.columns)
    return result if exog.ndim == 2 else result.iloc[:, 0].rename(exog.name)
