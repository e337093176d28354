"""Open, high, low and close from a user's file, with the days whose range cannot be trusted."""

import os
import re

import numpy as np
import pandas as pd

from tailquant.core.alerts import warn
from tailquant.core.ranges import some_days
from tailquant.core.volatility import screened_volatility
from tailquant.readers.columns import Column, called
from tailquant.readers.headings import ADJUSTED, BARS, owner, plain, says
from tailquant.readers.options import Options
from tailquant.readers.prices import closing_columns, dated_prices, price_column, price_values
from tailquant.readers.table import FilePath, Table, open_table
from tailquant.readers.text import quote, some, words

_OF_A_LONGER_SPAN = re.compile(r"\b(52\w*|weeks?|year|interest|int|prev|previous)\b")
_ROUNDING = 1e-6  # a price may be outside its range by this share
_RUN = 20  # days, over most of which a coincidence becomes a habit of the source


def _is_adjusted(column: Column) -> bool:
    return says(column.label, rf"\b({ADJUSTED})")


def _bar_columns(table: Table, closing: Column) -> dict[str, Column]:
    """The open, high and low, and the close that is adjusted as they are."""
    found, whose = {}, owner(closing.names)
    daily = [c for c in table.columns if not _OF_A_LONGER_SPAN.search(plain(c.label))]
    for name, pattern in BARS.items():
        fitting = [c for c in called(daily, rf"\b(adj)?({pattern})\b") if c != closing]
        if len(fitting) > 1:  # The file may hold several assets.
            fitting = [c for c in fitting if owner(c.names) == whose] or fitting
        fitting = [c for c in fitting if not _is_adjusted(c)] or fitting
        if len(fitting) > 1:  # The bid's high goes with the bid's close.
            shared = [len({*words(c.label)} & {*words(closing.label)}) for c in fitting]
            fitting = [c for c, count in zip(fitting, shared, strict=True) if count == max(shared)]
        if len(fitting) != 1:
            listed = some(quote(c.label) for c in fitting or table.columns)
            raise ValueError(
                f"the day's {name} needs exactly one column, but {len(fitting)} could hold it, "
                f"of {listed}. Head it like {closing.label!r}, or use read_prices for the closes."
            )
        found[name] = fitting[0]
    alike = [c for c in table.columns if _is_adjusted(c) == _is_adjusted(found["high"])]
    alike = [c for c in alike if owner(c.names) == owner(found["high"].names)] or alike
    same = closing in alike or _is_adjusted(closing) == _is_adjusted(found["high"])
    found["close"] = closing if same else (closing_columns(alike) or [closing])[0]
    return found


def screen(bars: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Blank the open, high and low of each unsound day, and report them. No close is changed.

    Whether a day is blanked depends on no later day, except as :func:`screen_ranges` says.
    """
    opening, high, low, close = (bars[name] for name in ("open", "high", "low", "close"))
    top, bottom = np.maximum(opening, close), np.minimum(opening, close)
    three = bars[["open", "high", "low"]]

    def habitual(marked: pd.Series, share: float) -> pd.Series:
        return marked & (marked.rolling(_RUN, min_periods=1).sum() >= share * _RUN)

    faults = {
        "The open, high or low is missing or not above zero": ~(three > 0).all(axis=1),
        "The high equals the low": high == low,
        "The open or close is outside the range": (top > high * (1 + _ROUNDING))
        | (bottom < low * (1 - _ROUNDING)),
        "The open, high and low repeat the day before": (three == three.shift()).all(axis=1),
        "The range is only the open and the close": habitual((high == top) & (low == bottom), 0.5),
    }
    unsound, reports = pd.Series(False, bars.index), []
    for fault, marked in faults.items():
        if (new := marked & ~unsound).any():
            reports.append(f"{fault} on {some_days(new)}.")
        unsound |= marked
    if reports:
        reports.append("Those days keep their close, and have no open, high or low.")
    sound = bars.assign(high=np.maximum(high, top), low=np.minimum(low, bottom))
    ranges, doubts = screened_volatility(sound.mask(unsound, axis=0).assign(close=close))
    unsound, reports = ranges.isna(), doubts + reports
    # A stale open leaves the high and low right, so those days are kept.
    stale = habitual((opening == close.shift()) | (opening == close), 0.8) & ~unsound
    if stale.any():
        reports.append(
            f"The open only repeats a close on {some_days(stale)}. Unless the market never "
            "closes, those opens are stale. Their ranges are kept."
        )
    sound.loc[unsound, ["open", "high", "low"]] = np.nan
    return sound, reports


def _whole_days(table: Table, columns: dict[str, Column], rows: pd.Series) -> pd.DataFrame:
    """One bar for each day that ``rows`` has, from the bars of all the table's rows.

    A day's bars are joined if their times differ and the last was kept. If other rows of one day
    disagree, nothing says what its range was.
    """
    quoted = pd.DataFrame({k: table.readable(c) for k, c in columns.items()}, dtype=float)
    bars = quoted.assign(time=table.times()).sort_values("time").drop_duplicates()
    days = bars.groupby(bars["time"].dt.normalize())
    joined = days.agg({"open": "first", "high": "max", "low": "min"})
    in_order = (days["time"].nunique() == days.size()) & (table.options.repeated == "last")
    known = in_order | (days.size() == 1)
    if not known.all():
        table.warnings.append(f"Several rows give a range on {some_days(~known)}, so none is used.")
    whole = known & (days.count().min(axis=1) == days.size())
    return joined.where(whole, axis=0).reindex(rows.index).assign(close=rows.map(quoted["close"]))


def read_bars(
    table: Table, closing: Column, close: pd.Series, rows: pd.Series
) -> tuple[pd.DataFrame, list[str]]:
    """The screened bars that go with some closes, adjusted as those are, and what was wrong."""
    quoted = _whole_days(table, _bar_columns(table, closing), rows)
    bars, reports = screen(quoted)
    adjustment = (close / quoted["close"]).where(quoted["close"] > 0)
    return bars.mul(adjustment, axis=0).assign(close=close), reports


def read_ohlc(path: FilePath, column: str | None = None, **options: str) -> pd.DataFrame:
    r"""Read daily ``open``, ``high``, ``low`` and ``close`` prices, for :func:`garman_klass`.

    The ``close`` is what :func:`read_prices` gives. If that is an adjusted close, the other three
    are adjusted alike.

    A day whose range cannot be right keeps its close and has NaN for the rest: a missing price, a
    high equal to the low, a close outside the range, a copy of the day before, or a run of ranges
    that are only the open and close. So does a range that :func:`garman_klass` would refuse, as far
    too wide or as the next day's. It warns of those, and of stale opens.

    With ``repeated="last"``, the bars of one day at different times are joined into one.

    Parameters
    ----------
    path : str or path
        A file of any kind that :func:`read_prices` reads.
    column : str, optional
        The heading of the closing prices. By default it is the adjusted close, or else the close.
    **options : str
        Any of the other options of :func:`read_prices` but ``changes``, such as ``ticker`` or
        ``date_order``.

    Returns
    -------
    DataFrame
        One row for each date, oldest first, with the columns ``open``, ``high``, ``low`` and
        ``close``.

    Examples
    --------
    >>> import tailquant as tq
    >>> import pathlib, tempfile
    >>> file = pathlib.Path(tempfile.mkdtemp(), "fund.csv")
    >>> _ = file.write_text(
    ...     "Date,Open,High,Low,Close,Adj Close\n"
    ...     "2024-01-02,20,22,19,21,10.5\n"
    ...     "2024-01-03,22,24,21,23,11.5"
    ... )
    >>> tq.read_ohlc(file)
                open  high   low  close
    date
    2024-01-02  10.0  11.0   9.5   10.5
    2024-01-03  11.0  12.0  10.5   11.5
    """
    with open_table(path, Options(**options)) as whole:
        table = whole.beside(closing := price_column(whole, column))
        values = price_values(table, closing)
        rows = table.dated(list(values))
        bars, reports = read_bars(table, closing, dated_prices(table, values, rows), rows)
    if table.warnings or reports:
        warn(f"{os.fspath(path)}: {' '.join(table.warnings + reports)}")
    return bars
