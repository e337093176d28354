"""Closing prices from a user's file."""

import os
import re
from dataclasses import dataclass

import pandas as pd

from tailquant.core.alerts import warn
from tailquant.core.checks import check_flag
from tailquant.readers import headings, screens
from tailquant.readers.columns import Column, called
from tailquant.readers.headings import owner, says
from tailquant.readers.options import Options
from tailquant.readers.table import FilePath, Table, open_table
from tailquant.readers.text import fold, option

_CRSP = r"^((dly|mth|alt) ?)?prc$|^price or bid ask average$"
_CHANGES = "take the changes in price with --changes, or read_prices(..., changes=True)"


@dataclass(frozen=True)
class PriceFile:
    """What was read from a file of prices, for a command to report."""

    prices: pd.Series
    column: str
    notes: tuple[str, ...]  # How the file was understood: its sheet, title, encoding.
    warnings: tuple[str, ...]  # Skipped rows and doubtful values: always show these.


def closing_columns(columns: list[Column]) -> list[Column]:
    """Return the columns whose names best suggest a close; an adjusted close comes first."""
    for pattern in headings.CLOSES:
        if found := called(columns, f"^(?!.*{headings.NOT_A_CLOSE}).*?(?:{pattern})"):
            return found
    return []


def _could_be_ticker(column: Column) -> bool:
    return bool(re.fullmatch(r"[A-Z\d][A-Z\d.=^-]{0,9}|[A-Za-z][a-z\d]{0,3}", column.label))


def is_side_figure(column: Column, best: Column) -> bool:
    """Say whether a column only describes ``best``. Beside a benchmark, any may be the asset."""
    return bool(called([column], headings.SIDE)) and not called([best], r"\b(bench\w*|bmk?)\b")


def with_rivals(table: Table, best: Column, columns: list[Column]) -> list[Column]:
    """The column that sounds most like a close, and any that may be another asset's prices.

    ``Benchmark Close`` is somebody's close, but perhaps not of the asset that is meant. And among
    ``AAA`` and ``BBB``, ``NAV`` may be one more ticker.
    """
    fields = [c for c in called(columns, headings.NOT_A_PRICE) if not owner(c.names)]
    others = [
        c
        for c in columns
        if owner(c.names) != owner(best.names) or not headings.names_numbers(c.label)
        if c != best
        and not (called([c], headings.NOT_A_PRICE) or is_side_figure(c, best))
        and min(table.sample(c), default=0) > 0
    ]
    if owner(best.names):
        rivals = [c for c in others if closing_columns([c]) or not called(fields, headings.BAR)]
    elif _could_be_ticker(best) and not called([best], headings.CLOSES[1]):
        # An identifier, or a field that no ticker is named after, shows that this is one asset.
        described = any(fold(c.label) in headings.IDENTIFIERS for c in table.columns) or any(
            fold(c.label) not in ("open", "low", "ret", "vol") or min(table.sample(c)) <= 0
            for c in fields
        )
        rivals = [c for c in others if not described and _could_be_ticker(c) and owner(c.names)]
    else:
        rivals = []
    if table.hint and not called([best], "|".join(headings.CLOSES[:2])):
        rivals += [c for c in columns if not c.label.isascii()]  # The close may be garbled.
    return [column for column in columns if column == best or column in rivals]


def price_column(table: Table, name: str | None) -> Column:
    """Return the one column that holds the closes, or that has the given name."""
    if name is not None:
        columns = table.named(name, "column")
        return table.one(closing_columns(columns) or columns, "column", "closing prices")
    columns = [c for c in table.columns if fold(c.label) not in headings.IDENTIFIERS]
    if not columns:
        raise ValueError(f"the only numbers, in {table.columns[0].label!r}, are not prices.")
    found = closing_columns(columns)
    table.pass_over(
        [c for c in closing_columns(columns + table.without_numbers) if c not in columns]
    )
    if len(found) == 1:
        found = with_rivals(table, found[0], columns)
    chosen = table.one(found or columns, "column", "closing prices, or are tickers")
    doubtful = says(chosen.label, f"{headings.NOT_A_CLOSE}|{headings.BAR}")
    if doubtful and not found and table.options.ticker is None:
        remedy = f"To read it all the same, give {option('column', chosen.label)}."
        if says(chosen.label, headings.RETURN):
            remedy = "The command tailquant compare takes returns."
        raise ValueError(
            f"the only column of numbers is {chosen.label!r}, which does not sound like closing "
            f"prices. {remedy}"
        )
    return chosen


def is_crsp(column: Column) -> bool:
    """Say whether a minus in this column only marks the midpoint of bid and ask."""
    return says(column.label, _CRSP)


def price_values(table: Table, column: Column, changes: bool = False) -> dict[int, float]:
    """Read a column of prices, by row. Unless only changes matter, they must be above zero."""
    values, unit = table.numbers(column)
    if is_crsp(column) and (quoted := sum(value < 0 for value in values.values())):
        values = {row: abs(value) for row, value in values.items()}
        table.warnings.append(
            f"Dropped the minus from {quoted:,} of the prices in {column.label!r}. In CRSP's files "
            "it marks the midpoint of bid and ask, on a day without a trade."
        )
    if changes:
        return values
    where = f"in the column {column.label!r}"
    negative = [row for row, value in values.items() if value < 0]
    if unit == "%" or len(negative) > max(3, len(values) / 4):
        sign = "is in percent" if unit == "%" else f"has {len(negative):,} values below zero"
        raise ValueError(
            f"the column {column.label!r} {sign}, from row {next(iter(negative or values))} on, so "
            "it looks like returns, not prices. The command tailquant compare takes returns. If it "
            f"is a spread or a rate, {_CHANGES}."
        )
    if says(column.label, headings.NO_PRICE) or "%" in column.label:
        table.warnings.append(
            f"The column {column.label!r} was taken for a price, but its heading says that it is "
            f"none. For a yield, rate or spread, {_CHANGES}. A bond loses when its yield rises, so "
            "its risk is then in the right tail, such as level 0.99."
        )
    if negative and table.options.invalid == "error":
        raise ValueError(
            f"row {negative[0]} has the price {values[negative[0]]:g} {where}, but a log return "
            f"needs prices above zero. If that price is real, so is its risk: {_CHANGES}. If it is "
            "a slip or a code for a missing price, correct the file."
        )
    faults = {
        row: f"has the price {value:g} {where}, but a log return needs prices above zero"
        for row, value in values.items()
        if value <= 0
    }
    table.reject(faults, "a price at or below zero")
    if negative:
        table.warnings.append(f"If a negative price was real, its risk is now hidden: {_CHANGES}.")
    return {row: value for row, value in values.items() if row not in faults}


def dated_prices(
    table: Table, values: dict[int, float], rows: pd.Series, changes: bool = False
) -> pd.Series:
    """Put prices on their dates, and warn of what would make their returns misleading."""
    prices = rows.map(values).astype(float).rename("close")
    if len(prices) < 2:
        raise ValueError(f"a return needs two prices, but the file has {len(prices)}.")
    if not changes:
        table.warnings += screens.announced(table, prices, rows) + screens.jumps(prices, rows)
    table.warnings += screens.gaps(prices.index, prices=True)
    table.warnings += screens.stale(prices.diff().iloc[1:], "the price is unchanged")
    return prices


def read_price_file(
    path: FilePath, column: str | None = None, options: Options | None = None, changes: bool = False
) -> PriceFile:
    """Do the work of :func:`read_prices`, returning the warnings instead of issuing them."""
    with open_table(path, options or Options()) as whole:
        table = whole.beside(chosen := price_column(whole, column))
        values = price_values(table, chosen, changes)
        prices = dated_prices(table, values, table.dated(list(values)), changes)
    return PriceFile(prices, chosen.label, tuple(table.notes), tuple(table.warnings))


def read_prices(
    path: FilePath,
    column: str | None = None,
    *,
    ticker: str | None = None,
    date_column: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    repeated: str = "error",
    invalid: str = "error",
    date_origin: str | None = None,
    table: str | None = None,
    changes: bool = False,
) -> pd.Series:
    r"""Read daily closing prices from a file, as its provider wrote it.

    It knows the layouts of Yahoo Finance, FRED, Stooq, Bloomberg, CRSP and others, and finds the
    separator, header and forms of dates and numbers by itself. Where the file allows two readings
    it raises a ``ValueError`` that shows both and names the option to set. It warns of every row
    that it skips, and of gaps in the dates, stale prices and likely splits.

    Parameters
    ----------
    path : str or path
        Delimited text, .xlsx, .xls, Stata or, with ``pyarrow`` installed, Parquet. It may be
        gzipped, and hold at most 50 MB (unpacked) and 500,000 rows.
    column : str, optional
        The prices' heading, in any letter case, or their column's number, from one. By default the
        adjusted close, or else the close, or else the only column of numbers.
    ticker : str, optional
        The asset to read from a file of several.
    date_column : str, optional
        The dates' heading. By default the first column of dates, or the prices' own.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year in a date such as 01/02/2024.
    decimal : {".", ","}, optional
        The decimal mark in a number such as 1,234.
    encoding : str, optional
        By default UTF-8, UTF-16 or UTF-32, and failing those Windows-1252.
    sheet : str, optional
        The sheet to read from a workbook of several.
    repeated : {"error", "first", "last"}, default "error"
        Which row to keep for a repeated date: by time of day, then by place in the file.
    invalid : {"error", "skip"}, default "error"
        What to do with a row that cannot be read, or whose price is not above zero.
    date_origin : {"excel", "excel-1904", "stata", "unix", "matlab"}, optional
        Where dates that are counts start. SAS counts as Stata does, and R as Unix does.
    table : str, optional
        The number, from "1", of the table to read where several stand one below another.
    changes : bool, default False
        Return the daily changes in price, named ``change``. The prices may then be negative.

    Returns
    -------
    Series
        The prices, named ``close``, oldest first, on an index named ``date``. Times and time zones
        are dropped: each date is the day that the file shows.

    Examples
    --------
    A German file, with semicolons, decimal commas and the newest day first:

    >>> import numpy as np
    >>> import tailquant as tq
    >>> import pathlib, tempfile
    >>> file = pathlib.Path(tempfile.mkdtemp(), "dax.csv")
    >>> _ = file.write_text("Datum;Schluss\n15.01.2024;1.021,50\n12.01.2024;998,25")
    >>> prices = tq.read_prices(file)
    >>> prices.tolist()
    [998.25, 1021.5]
    >>> returns = 100 * np.log(prices).diff().dropna()
    >>> returns.round(1).tolist()
    [2.3]
    """
    form = (ticker, date_column, date_order, decimal, encoding, sheet, repeated, invalid)
    options = Options(*form, date_origin, table)
    file = read_price_file(path, column, options, check_flag(changes, "changes"))
    if file.warnings:
        warn(f"{os.fspath(path)}: {' '.join(file.warnings)}")
    return file.prices.diff().iloc[1:].rename("change") if changes else file.prices
