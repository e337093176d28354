"""Checks on input. Each message gives the rule, the value received and the remedy."""

import inspect
import numbers
from typing import Any

import numpy as np
import pandas as pd

from tailquant._types import Floats, Ints
from tailquant.core.alerts import warn


def check_level(level: Any) -> float:
    """Return a quantile's level as a float, or raise."""
    if not isinstance(level, numbers.Real) or not 0 < float(level) < 1:
        raise ValueError(
            f"level must be a probability strictly between 0 and 1, but is {level!r}. Use 0.01 "
            "for the 99% VaR of a long position and 0.99 for that of a short one."
        )
    return float(level)


def check_fraction(value: Any, name: str, example: float) -> float:
    """Return a number in (0, 1) as a float, or raise."""
    if not isinstance(value, numbers.Real) or not 0 < float(value) < 1:
        raise ValueError(
            f"{name} must lie strictly between 0 and 1, but is {value!r}. Try {name}={example}."
        )
    return float(value)


def check_count(value: Any, name: str, least: int = 1) -> int:
    """Return a whole number of at least ``least``, or raise."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, but is {value!r}.")
    return int(value)


def check_flag(value: Any, name: str) -> bool:
    """Return True or False, or raise. Any text would count as true, even "no"."""
    if not (value is None or (isinstance(value, numbers.Real | np.bool_) and value in (0, 1))):
        raise ValueError(f"{name} must be True or False, without quotes, but is {value!r}.")
    return bool(value)


def check_choice(value: Any, name: str, choices: tuple[str, ...]) -> str:
    """Return one of the named choices, or raise."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, but is {value!r}.")
    return value


def label(key: Any) -> str:
    """Show an index label, leaving the time off a date."""
    if isinstance(key, pd.Timestamp) and key == key.normalize():
        return f"{key:%Y-%m-%d}"
    return str(key)


def check_is_data(data: Any, name: str) -> None:
    """Raise on a model, a fit or a method in the place of its forecasts, alone or in a table."""
    if isinstance(data, pd.Series | pd.DataFrame | np.ndarray):
        data = list(np.atleast_1d(data)[:1].flat)
    elif isinstance(data, dict):
        data = list(data.values())
    for item in data if isinstance(data, list | tuple) else [data]:
        if inspect.ismethod(item):
            given = f"the method {item.__qualname__}"
            remedy = "Call it, and pass its result, such as fit.forecast(returns)."
        elif remedy := getattr(type(item), "_to_get_forecasts", ""):
            given = repr(item)
        else:
            continue
        raise ValueError(f"{name} must hold numbers, but got {given}. {remedy}")


def as_floats(data: Any, name: str) -> Floats:
    """Convert to a float array, refusing text, dates and complex numbers."""
    remedy = "Keep dates in the index, and convert text with pd.to_numeric."
    if isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(float), np.nan)
    try:
        values = np.asarray(data)
        if values.dtype.kind in "cmM":
            raise TypeError(f"its type is {values.dtype}")
        if values.dtype.kind == "O":
            values = np.where(pd.isna(values), np.nan, values)
        return values.astype(float, copy=False)
    except (TypeError, ValueError) as error:
        check_is_data(data, name)
        raise ValueError(f"{name} must hold real numbers only ({error}). {remedy}") from None


def check_finite(values: Floats, name: str, source: Any = None, if_nan: str = "") -> None:
    """Raise on NaN or infinity, naming the first place by the labels of ``source``."""
    if np.isfinite(values).all():
        return
    missing = np.isnan(values)
    bad = missing if missing.any() else np.isinf(values)
    first = np.argwhere(bad)[0]
    labelled = isinstance(source, pd.Series | pd.DataFrame)
    place = label(source.index[first[0]]) if labelled else f"row {first[0]}"
    if values.ndim == 2:
        column = source.columns[first[1]] if isinstance(source, pd.DataFrame) else first[1]
        place += f" in column {column}"
    drop = "Drop those rows with .dropna(); .diff() and .shift() leave one on top."
    kind, remedy = (
        ("missing (NaN)", if_nan or drop)
        if missing.any()
        else ("infinite", "A price of zero gives an infinite log return: mend or drop those rows.")
    )
    raise ValueError(
        f"{name} must be finite, but has {bad.sum()} {kind} value(s), the first at {place}. "
        f"{remedy}"
    )


def check_dates(index: pd.Index, name: str) -> None:
    """Raise unless the index runs forward in time without gaps in its labels or repeats."""
    if isinstance(index, pd.MultiIndex):
        raise ValueError(
            f"{name} must have one row a date, but has a MultiIndex. Select one series."
        )
    if index.hasnans:
        raise ValueError(
            f"{name} has a missing date (NaT) in row {np.argmax(index.isna())}. Mend or drop it."
        )
    if index.inferred_type == "string":
        raise ValueError(
            f"{name} must be indexed by dates, but its index holds text such as {index[0]!r}. "
            "Convert it with pd.to_datetime."
        )
    if not index.is_unique:
        raise ValueError(
            f"{name} must have one row a date, but {label(index[index.duplicated()][0])} is "
            "repeated. Find the duplicates with .index.duplicated() and keep one of each."
        )
    if not index.is_monotonic_increasing:
        at = int(np.argmax(index[1:] < index[:-1]))
        raise ValueError(
            f"{name} must be sorted oldest first, but {label(index[at + 1])} comes after "
            f"{label(index[at])}. Sort it with .sort_index()."
        )


def as_frame(data: Any, name: str) -> pd.DataFrame:
    """Return finite floats in time order, one column a series, or raise."""
    values = as_floats(data, name)
    if values.ndim not in (1, 2) or values.size == 0:
        raise ValueError(
            f"{name} must be a series or table with at least one value, but has shape "
            f"{values.shape}. Check the selection that produced it."
        )
    check_finite(values, name, data)
    if not isinstance(data, pd.Series | pd.DataFrame):
        return pd.DataFrame(values)
    check_dates(data.index, name)
    columns = data.columns if isinstance(data, pd.DataFrame) else [data.name]
    return pd.DataFrame(values, index=data.index, columns=columns)


def check_not_boolean(data: Any, name: str) -> None:
    """Raise on True and False, which would pass for 1 and 0."""
    if isinstance(data, pd.DataFrame):
        kinds = [pd.api.types.infer_dtype(column) for _, column in data.items()]
    else:
        kinds = [pd.api.types.infer_dtype(np.asarray(data).ravel())]
    if "boolean" in kinds:
        raise ValueError(
            f"{name} must be numbers, but holds True and False. Pass the values themselves, and "
            "not a comparison such as returns < 0."
        )


def as_series(data: Any, name: str) -> pd.Series:
    """Return one series of finite floats in time order, or raise."""
    frame = as_frame(data, name)
    check_not_boolean(data, name)
    if frame.shape[1] != 1:
        raise ValueError(
            f"{name} must be one series, but has {frame.shape[1]} columns. Select one of them."
        )
    return frame.iloc[:, 0].rename(getattr(data, "name", None))


def warn_if_prices(values: Floats, name: str = "returns") -> None:
    """Warn when a month or more of supposed returns varies but is positive throughout."""
    if len(values) >= 20 and 0 < values.min() < values.max():
        warn(
            f"{name} look like prices: all {len(values)} values are positive, from "
            f"{values.min():.4g} to {values.max():.4g}. Convert prices with "
            "100 * np.log(prices).diff().dropna()."
        )


def check_returns(returns: Any) -> pd.Series:
    """Return one series of returns, warning if they look like prices."""
    series = as_series(returns, "returns")
    warn_if_prices(series.to_numpy())
    return series


def check_varies(values: Floats, name: str = "returns") -> None:
    """Raise on a series that is constant up to rounding."""
    low, high = values.min(), values.max()
    if high - low <= 1e-12 * max(-low, high):
        raise ValueError(
            f"{name} must vary, but the series is constant at {values[0]:g}. Check the column, "
            "and look for stale prices."
        )


def first_row_from(dates: pd.Index, day: Any, name: str) -> int:
    """The position of the first date on or after a day, which may be given in any usual form.

    A day without a time zone is read in that of the dates, and the other way round.
    """
    try:
        key = day
        if isinstance(dates, pd.DatetimeIndex):
            if isinstance(day, numbers.Real) or pd.isna(day):
                raise TypeError("no date")
            key = day.start_time if isinstance(day, pd.Period) else pd.Timestamp(day)
            if (key.tz is None) != (dates.tz is None):
                key = key.tz_localize(dates.tz)
        elif isinstance(dates, pd.PeriodIndex):
            key = pd.Period(day, dates.freq)
        elif dates.inferred_type == "date":
            key = pd.Timestamp(day).date()
        return int((dates < key).sum())
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must be a label like those of the returns, such as {label(dates[-1])}, but "
            f"is {day!r}."
        ) from None


def rows_on(data: Any, dates: pd.Index, name: str) -> pd.DataFrame:
    """Return the rows of ``data`` on the given dates. Other rows may hold anything."""
    if not isinstance(data, pd.Series | pd.DataFrame):
        if not isinstance(dates, pd.RangeIndex):
            raise ValueError(
                f"{name} has no dates, so it cannot line up with the returns. Pass a pandas "
                "object with a date index."
            )
        data = pd.DataFrame(data)
    check_dates(data.index, name)
    known = dates.isin(data.dropna().index)
    remedy = f"For another market's holidays, use tq.align({name}, returns, closes_later=...)."
    first = int(known.argmax())
    if known[first:].all():
        remedy = f"{name} is complete from {label(dates[first])}, so start the returns there."
    rows = data.iloc[positions(dates, data.index, "returns", name, remedy)]
    check_finite(as_floats(rows, name), name, rows, remedy)
    return as_frame(rows, name)


def positions(dates: pd.Index, within: pd.Index, name: str, other: str, remedy: str = "") -> Ints:
    """Find each date in another index, or raise."""
    found = within.get_indexer(dates)
    if (found < 0).any():
        remedy = (
            remedy or f"Give {other} those dates, or leave them out of {name}."
            if (found >= 0).any()
            else f"Give both the same kind of index (here {dates.dtype} and {within.dtype}), "
            "time zone and period."
        )
        raise ValueError(
            f"{name} and {other} do not line up: {(found < 0).sum()} date(s) of {name} are not in "
            f"{other}, the first being {label(dates[np.argmax(found < 0)])}. {remedy}"
        )
    return found
