"""The long layout: checking it, finding a stock's next row, and marking an index's members."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailquant._types import Bools, Floats
from tailquant.core import checks

_COPIES_ON_WRITE = int(pd.__version__.partition(".")[0]) >= 3


def require(table: Any, name: str, columns: Sequence[Any]) -> None:
    """Raise unless ``table`` is a DataFrame with rows, and with each of these columns once."""
    if not isinstance(table, pd.DataFrame):
        raise TypeError(
            f"{name} must be a DataFrame with the columns {list(columns)}, but is a "
            f"{type(table).__name__}."
        )
    have = list(table.columns)
    if wrong := [column for column in columns if have.count(column) != 1]:
        raise ValueError(
            f"{name} must have one column each for {wrong}, but its columns are "
            f"{have[:12]}{' and more' * (len(have) > 12)}. Use .rename(columns=...), or "
            ".reset_index() if they are in the index, or .stack() if each stock has a column."
        )
    if table.empty:
        raise ValueError(f"{name} has no rows. Check the selection that produced it.")


def dates_in(table: pd.DataFrame, column: str, name: str, *, blanks: bool = False) -> pd.Series:
    """Return a column of dates without a time zone, or raise."""
    values = table[column]
    if blanks and values.isna().all():
        return pd.Series(pd.NaT, table.index, dtype="datetime64[ns]")
    if values.dtype.kind != "M":
        raise ValueError(
            f"{name}'s column {column!r} must hold dates, but holds {values.dtype} such as "
            f"{values.iloc[0]!r}. Convert it with pd.to_datetime; numbers such as 20240105 need "
            "format='%Y%m%d'."
        )
    if values.dt.tz is not None:
        raise ValueError(
            f"{name}'s column {column!r} must have no time zone, but is in {values.dt.tz}. "
            "Remove it with .dt.tz_localize(None)."
        )
    if not blanks and values.hasnans:
        raise ValueError(
            f"{name} has no {column!r} in row {np.argmax(values.isna())}. Mend or drop that row."
        )
    return values


def numbers_in(table: pd.DataFrame, column: Any, name: str) -> Floats:
    """Return a column of numbers, in which NaN is allowed and infinity is not."""
    values = checks.as_floats(table[column], f"{name}'s column {column!r}")
    if column == "return":
        checks.check_not_boolean(table[column], f"{name}'s column {column!r}")
    if np.isinf(values).any():
        raise ValueError(
            f"{name}'s column {column!r} must be finite or missing, but is infinite for "
            f"{place(table, int(np.argmax(np.isinf(values))))}. Look for a division by zero, and "
            "put NaN there."
        )
    return values


def place(table: pd.DataFrame, row: int) -> str:
    """Name a row by its stock and date."""
    return f"{table['stock'].iloc[row]} on {checks.label(table['date'].iloc[row])}"


class Panel:
    """A checked long table. Its arrays run by date and then by stock, whatever the rows' order."""

    def __init__(self, table: Any, columns: Sequence[Any] = ()) -> None:
        require(table, "panel", ["date", "stock", *columns])
        self.table: pd.DataFrame = table.copy(deep=not _COPIES_ON_WRITE)
        period, dates = pd.factorize(dates_in(table, "date", "panel"), sort=True)
        stock, stocks = pd.factorize(table["stock"], sort=True)
        if stock.min() < 0:
            raise ValueError(
                f"panel has no 'stock' in row {stock.argmin()}. Mend or drop that row."
            )
        self.dates, self.stocks = pd.DatetimeIndex(dates, name="date"), stocks.rename("stock")
        key = period * len(stocks) + stock
        self.order = np.argsort(key, kind="stable")
        self._key, self.period, self.stock = key[self.order], period[self.order], stock[self.order]
        if (repeated := np.diff(self._key) == 0).any():
            raise ValueError(
                f"panel must have one row for a stock on a date, but {repeated.sum()} row(s) are "
                f"repeated, the first being {self.place(repeated)}. Find them with "
                ".duplicated(['date', 'stock'], keep=False) and keep one of each. If two firms "
                "share a ticker, use a permanent identifier."
            )

    def place(self, rows: Bools) -> str:
        """Name the first of the marked rows."""
        return place(self.table, int(self.order[np.argmax(rows)]))

    def numbers(self, column: Any) -> Floats:
        """One numeric column."""
        require(self.table, "panel", [column])
        return numbers_in(self.table, column, "panel")[self.order]

    def members(self) -> Bools:
        """The column ``member``; every row is a member if there is none."""
        if "member" not in self.table:
            return np.ones(len(self.order), dtype=bool)
        values = self.numbers("member")
        if (wrong := (values != 0) & (values != 1)).any():
            raise ValueError(
                f"panel's column 'member' must be True or False, but is {values[wrong][0]:g} for "
                f"{self.place(wrong)}. If a blank means no, use .fillna(False)."
            )
        return values == 1

    def following(self, values: Floats) -> Floats:
        """For each row, the same stock's value on the panel's next date; NaN if it has no row."""
        wanted = self._key + len(self.stocks)
        found = np.searchsorted(self._key, wanted).clip(max=len(wanted) - 1)
        return np.where(self._key[found] == wanted, values[found], np.nan)

    def wide(self, values: Floats) -> pd.DataFrame:
        """Lay values out with a row a date and a column a stock."""
        grid = np.full((len(self.dates), len(self.stocks)), np.nan)
        grid[self.period, self.stock] = values
        return pd.DataFrame(grid, self.dates, self.stocks, copy=False)

    def long(self, wide: pd.DataFrame) -> Floats:
        """Undo :meth:`wide`, in the order of the caller's rows."""
        values = np.empty(len(self.order))
        values[self.order] = wide.to_numpy()[self.period, self.stock]
        return values


def stock_codes(table: pd.DataFrame, name: str, stocks: pd.Index) -> np.ndarray:
    """Find another table's stocks among the panel's: -1 for one that is not there."""
    codes = stocks.get_indexer(pd.Index(table["stock"]))
    if (codes < 0).all():
        raise ValueError(
            f"{name} and panel have no stock in common: one has {table['stock'].iloc[0]!r} and the "
            f"other {stocks[0]!r}. Give both the same identifiers, of the same type."
        )
    return codes


def mark_members(panel: pd.DataFrame, spells: pd.DataFrame) -> pd.DataFrame:
    """Return the panel with a column ``member``: whether the stock was in the index on that date.

    Keep the other rows: they hold a newcomer's past and a leaver's last return.

    Parameters
    ----------
    panel : DataFrame
        One row for a stock on a date, with the columns ``date`` and ``stock``, as for :func:`csqr`.
    spells : DataFrame
        One row a stay in the index, with the columns ``stock``, ``start`` (the first day in) and
        ``end`` (the first day out; NaT if the stay goes on). A stock may have several.

    Returns
    -------
    DataFrame
        A copy of the panel with the boolean column ``member`` added.

    Examples
    --------
    >>> import pandas as pd
    >>> import tailquant as tq
    >>> dates = pd.date_range("2024-01-05", periods=4, freq="W-FRI")
    >>> panel = pd.DataFrame({"date": dates, "stock": "A"})
    >>> spells = pd.DataFrame({"stock": ["A"], "start": dates[[1]], "end": dates[[3]]})
    >>> tq.mark_members(panel, spells)["member"].tolist()
    [False, True, True, False]
    """
    data = Panel(panel)
    require(spells, "spells", ["stock", "start", "end"])
    start, end = dates_in(spells, "start", "spells"), dates_in(spells, "end", "spells", blanks=True)
    if (backwards := (end < start).to_numpy()).any():
        row = spells.iloc[int(np.argmax(backwards))]
        raise ValueError(
            f"A spell must not end before it starts, but one of {row['stock']} runs from "
            f"{checks.label(row['start'])} to {checks.label(row['end'])}. Check the columns."
        )
    inside = np.zeros((len(data.dates), len(data.stocks)))
    for code, first, last in zip(
        stock_codes(spells, "spells", data.stocks), start, end, strict=True
    ):
        if code >= 0:
            inside[(data.dates >= first) & ~(data.dates >= last), code] = 1.0
    return panel.assign(member=data.long(pd.DataFrame(inside)) == 1)
